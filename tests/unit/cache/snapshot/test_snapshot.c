/* Saving a cache to bytes and restoring it, on clocks that the tests step. */
#include <endian.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/compiler.h"
#include "cache/admin.h"
#include "cache/core/worker.h"
#include "cache/hold.h"
#include "cache/snapshot.h"

#include <cmocka.h>

#define WALL_MS ((int64_t)1800000000000)
#define FIXTURE_MS ((int64_t)1797751878182)
#define BOOT 77

/* ---- A stream in memory ---- */

struct tape {
    char bytes[24 * MIB];
    size_t length, position;
    size_t read_max; /* at one time */
    size_t fails_at; /* a position that cannot be reached */
};

static struct tape tape;
static struct manual_clock test_clock;
static struct cache *cache;
static struct cache_worker *worker;
static struct snapshot_tally tally;
static struct snapshot_stream stream;
static char scratch[5 * MIB];

static bool write_tape(void *context, struct slice bytes)
{
    (void)context;
    if (tape.length + bytes.length >= tape.fails_at)
        return false;
    copy_bytes(tape.bytes + tape.length, bytes);
    tape.length += bytes.length;
    return true;
}

static ssize_t read_tape(void *context, char *out, size_t capacity)
{
    (void)context;
    size_t length = MIN(MIN(capacity, tape.read_max), tape.length - tape.position);
    if (tape.position + length >= tape.fails_at)
        return -1;
    memcpy(out, tape.bytes + tape.position, length);
    tape.position += length;
    return (ssize_t)length;
}

/* ---- A cache ---- */

static struct cache_config config_of(size_t mib)
{
    struct cache_config config = cache_config_default();
    config.memory_limit = config.memory_reach = mib * MIB;
    config.item_size_max = mib * MIB / 2;
    config.hash_seed = 1;
    config.clock = &test_clock.clock;
    return config;
}

static int close_cache(void **state)
{
    (void)state;
    if (cache) {
        const char *complaint = cache_check(cache);
        assert_string_equal(complaint ? complaint : "sound", "sound");
    }
    cache_worker_close(worker);
    cache_close(cache);
    cache = NULL;
    worker = NULL;
    return 0;
}

static void open_cache(struct cache_config config)
{
    close_cache(NULL);
    assert_non_null(cache = cache_open(&config));
    assert_non_null(worker = cache_worker_open(cache, NULL));
}

static int set_up(void **state)
{
    (void)state;
    manual_clock_init(&test_clock, WALL_MS);
    tape.read_max = tape.fails_at = sizeof tape.bytes;
    stream = (struct snapshot_stream){write_tape, read_tape, .in_memory = true, .boot_id = BOOT};
    open_cache(config_of(8));
    return 0;
}

static void save(void)
{
    tape.length = 0;
    assert_int_equal(snapshot_save(worker, &stream, &tally), SNAPSHOT_OK);
}

static enum snapshot_status try_restore(struct cache_config config)
{
    struct snapshot_tally expected;
    open_cache(config);
    tape.position = 0;
    enum snapshot_status checked = snapshot_check(&stream, &expected);
    tape.position = 0;
    assert_int_equal(snapshot_restore(worker, &stream, &expected, &tally), checked);
    return checked;
}

static void restore(struct cache_config config)
{
    assert_int_equal(try_restore(config), SNAPSHOT_OK);
}

static uint64_t item_count(void)
{
    static struct cache_stats stats;
    cache_stats(cache, &stats);
    return stats.items;
}

static void settle(void)
{
    while (cache_step_maintainer(worker))
        continue;
}

static uint64_t store(const char *name, struct cache_store request, int64_t ttl)
{
    struct cache_result result;
    cache_batch_begin(worker);
    struct cache_key key = cache_key_of(worker, slice_of(name));
    request.expiry = cache_expiry_of(worker, ttl);
    assert_int_equal(cache_store(worker, &key, &request, &result), CACHE_OK);
    cache_batch_end(worker);
    return result.cas;
}

static uint64_t set(const char *name, int64_t ttl)
{
    return store(name, (struct cache_store){.value = SLICE("value")}, ttl);
}

static void flush_in(int64_t seconds)
{
    cache_batch_begin(worker);
    cache_flush(worker, seconds ? cache_expiry_of(worker, seconds) : CACHE_NOW);
    cache_batch_end(worker);
}

/* A view that has ended, with the value copied to `scratch`. */
struct found {
    bool hit;
    int64_t seconds_left;
    struct cache_view view;
};

static struct found look_up(const char *name, unsigned access)
{
    struct found found = {0};
    cache_batch_begin(worker);
    struct cache_key key = cache_key_of(worker, slice_of(name));
    found.hit = cache_get(worker, &key, access, &found.view);
    if (found.hit) {
        struct cache_hold loan;
        found.seconds_left = cache_seconds_left(worker, found.view.expiry);
        cache_view_lend(worker, &found.view, &loan);
        cache_view_end(&found.view);
        cache_hold_read(worker, &loan, scratch, loan.remaining);
        cache_hold_release(worker, &loan);
    }
    cache_batch_end(worker);
    return found;
}

static struct found peek(const char *name)
{
    return look_up(name, CACHE_PEEK);
}

/* ---- Numbered items, whose values follow from their numbers ---- */

static const char *name_of(unsigned number)
{
    static char name[16];
    (void)snprintf(name, sizeof name, "key%07u", number);
    return name;
}

static char byte_of(unsigned number, size_t at)
{
    return (char)(number + at % 251);
}

static void put(unsigned number, size_t length)
{
    for (size_t at = 0; at < length; at++)
        scratch[at] = byte_of(number, at);
    store(name_of(number), (struct cache_store){.value = {scratch, length}}, 0);
}

static bool has(unsigned number, size_t length)
{
    struct found found = peek(name_of(number));
    if (!found.hit)
        return false;
    assert_int_equal(found.view.value_length, length);
    for (size_t at = 0; at < length; at++)
        if (scratch[at] != byte_of(number, at))
            fail_msg("byte %zu of item %u is wrong", at, number);
    return true;
}

static size_t mixed_length(unsigned number)
{
    uint32_t random = number * 2654435761U >> 8;
    return random % (number % 64 == 0 ? 30000 : 300);
}

/* Hashes the keys of every queue in order, with their marks. */
static uint64_t queues_digest(void)
{
    uint64_t digest = 0;
    for (unsigned class_id = 0; class_id < CACHE_CLASSES; class_id++) {
        for (enum cache_queue id = 0; id < CACHE_QUEUES; id++) {
            for (item_ref ref = cache->arenas->lrus[class_id].queues[id].head; ref;) {
                const struct item *item = worker_item(worker, ref);
                unsigned marks = id << 3 | (unsigned)item->heat << 1 | item->fetched;
                digest = XXH3_64bits_withSeed(item->data, item->key_length, digest + marks);
                ref = item->older;
            }
        }
    }
    return digest;
}

/* ---- What comes back ---- */

static void values_of_every_form_come_back(void **state)
{
    (void)state;
    static const size_t lengths[] = {0,    1,    4055, 4056,  4057,   4080,
                                     4081, 8160, 8159, 65280, 200000, 5 * MIB};
    open_cache(config_of(12));
    for (unsigned i = 0; i < ARRAY_LENGTH(lengths); i++)
        put(i, lengths[i]);
    save();
    assert_int_equal(tally.items, ARRAY_LENGTH(lengths));
    assert_int_equal(item_count(), 0);

    tape.read_max = 7;
    restore(config_of(12));
    for (unsigned i = 0; i < ARRAY_LENGTH(lengths); i++)
        assert_true(has(i, lengths[i]));
}

static void queues_keep_their_members_order_and_heat(void **state)
{
    (void)state;
    struct cache_config config = config_of(32);
    config.tuning.lru_mode = CACHE_LRU_SEGMENTED;
    config.tuning.temp_lru = true;
    open_cache(config);
    set("temporary", 30);
    for (unsigned i = 0; i < 20000; i++) {
        put(i, mixed_length(i));
        look_up(name_of(i * 7919 % (i + 1)), CACHE_READ);
        look_up(name_of(i / 3), CACHE_READ);
        if (i % 1000 == 999)
            settle();
    }
    uint64_t before = queues_digest();
    save();
    restore(config);
    assert_int_equal(queues_digest(), before);
    assert_int_equal(peek("temporary").view.queue, CACHE_TEMP);
    for (unsigned i = 0; i < 20000; i++)
        assert_true(has(i, mixed_length(i)));
}

static void other_settings_take_the_same_items(void **state)
{
    (void)state;
    struct cache_config config = config_of(8);
    config.tuning.temp_lru = true;
    open_cache(config);
    set("temporary", 30);
    for (unsigned i = 0; i < 2000; i++)
        put(i, mixed_length(i));
    put(2000, 2 * MIB);
    save();

    config = config_of(64);
    config.growth_factor = 2;
    config.item_size_max = MIB;
    restore(config);
    assert_int_equal(peek("temporary").view.queue, CACHE_HOT);
    assert_int_equal(tally.left_out, 1);
    assert_false(has(2000, 2 * MIB));

    config.tuning.lru_mode = CACHE_LRU_FLAT;
    config.evict = false;
    restore(config);
    for (unsigned i = 0; i < 2000; i++) {
        assert_true(has(i, mixed_length(i)));
        assert_int_equal(peek(name_of(i)).view.queue, CACHE_COLD);
    }
}

static void a_smaller_cache_keeps_the_items_in_use_and_then_the_newest(void **state)
{
    (void)state;
    open_cache(config_of(32));
    for (unsigned i = 0; i < 40000; i++) {
        put(i, i % 2 ? 100 : 500);
        test_clock.steady_ms += 10;
        for (unsigned reads = 0; i < 1000 && reads < 2; reads++)
            look_up(name_of(i), CACHE_READ);
    }
    settle();
    save();
    restore(config_of(4));
    assert_int_equal(tally.items + tally.left_out, 40000);
    assert_int_equal(tally.items, item_count());
    unsigned old_survivors = 0;
    for (unsigned i = 0; i < 40000; i++) {
        bool kept = has(i, i % 2 ? 100 : 500);
        assert_true(kept || (i >= 1000 && i < 32000));
        old_survivors += kept && i >= 1000 && i < 30000;
    }
    assert_in_range(old_survivors, 0, SLAB_PAGE_SIZE / 100);
}

static void a_full_cache_fits_its_own_size(void **state)
{
    (void)state;
    for (unsigned i = 0; i < 150000; i++) {
        put(i, 60);
        if (i % 1000 == 0)
            settle();
    }
    settle();
    uint64_t before = item_count();
    assert_in_range(before, 50000, 100000);
    save();
    restore(config_of(8));
    assert_int_equal(item_count(), before);
}

static void the_last_items_take_any_chunk_that_is_left(void **state)
{
    (void)state;
    open_cache(config_of(24));
    for (unsigned i = 0; i < 40000; i++) {
        put(i, i < 30000 ? 10 : (size_t)i * 37 % 3500);
        manual_clock_advance(&test_clock, 1);
    }
    save();
    restore(config_of(17));
    assert_true(tally.left_out > 0);
    static struct cache_stats stats;
    cache_stats(cache, &stats);
    for (unsigned id = 1; id < LARGE_CLASS; id++)
        assert_int_equal(stats.classes[id].free_chunks, 0);
}

static void open_workers(unsigned arenas, struct cache_worker **workers)
{
    for (unsigned arena = 0; arena < arenas; arena++)
        assert_non_null(workers[arena] = arena ? cache_worker_open(cache, NULL) : worker);
}

static void a_full_cache_comes_back_whole_with_any_number_of_arenas(void **state)
{
    (void)state;
    static const unsigned arenas[] = {4, 3, 1, 4};
    static uint64_t numbers[30000];
    struct cache_worker *workers[4];
    struct cache_config config = config_of(8);
    config.arenas = arenas[0];
    open_cache(config);
    open_workers(arenas[0], workers);
    for (unsigned i = 0; i < ARRAY_LENGTH(numbers); i++) {
        worker = workers[i / 7 % arenas[0]];
        put(i, mixed_length(i));
        manual_clock_advance(&test_clock, i % 20 == 0);
    }
    settle();
    assert_true(item_count() < ARRAY_LENGTH(numbers));
    for (unsigned i = 0; i < ARRAY_LENGTH(numbers); i++)
        numbers[i] = peek(name_of(i)).view.cas;

    uint64_t highest = numbers[ARRAY_LENGTH(numbers) - 1];
    for (size_t restart = 1; restart < ARRAY_LENGTH(arenas); restart++) {
        save();
        config.arenas = arenas[restart];
        restore(config);
        assert_int_equal(tally.left_out, 0);
        for (unsigned i = 0; i < ARRAY_LENGTH(numbers); i++) {
            assert_int_equal(has(i, mixed_length(i)), numbers[i] != 0);
            assert_int_equal(peek(name_of(i)).view.cas, numbers[i]);
            highest = MAX(highest, numbers[i]);
        }
        open_workers(arenas[restart], workers);
        worker = workers[arenas[restart] - 1];
        uint64_t next = set("expired", -1);
        assert_true(next > highest);
        highest = next;
    }
}

static void saving_gives_memory_back_as_it_goes(void **state)
{
    (void)state;
    open_cache(config_of(24));
    for (unsigned i = 0; i < 80000; i++)
        put(i, 200);
    /* Every page holds some of the items that are saved first. */
    for (unsigned i = 0; i < 2 * 80000; i += 2)
        look_up(name_of(i % 80000), CACHE_READ);
    settle();
    uint32_t before = cache->pages.resident;
    tape.length = 0;
    tape.fails_at = before * SLAB_PAGE_SIZE / 2;
    assert_int_equal(snapshot_save(worker, &stream, &tally), SNAPSHOT_STREAM_FAILED);
    assert_in_range(cache->pages.resident, before * 4 / 10, before * 6 / 10);
}

/* ---- CAS ---- */

static void new_cas_numbers_pass_all_earlier_ones(void **state)
{
    (void)state;
    uint64_t kept = set("kept", 0);
    uint64_t expired = set("expired", -1);
    save();
    restore(config_of(8));
    assert_int_equal(peek("kept").view.cas, kept);
    assert_true(set("new", 0) > expired);

    store("chosen", (struct cache_store){.cas.assigned = 5000}, 0);
    store("greatest", (struct cache_store){.cas.assigned = UINT64_MAX}, 0);
    save();
    restore(config_of(8));
    assert_int_equal(peek("greatest").view.cas, UINT64_MAX);
    assert_int_equal(set("new", 0), 5001);
}

static void cas_may_be_turned_off_and_on(void **state)
{
    (void)state;
    set("a", 0);
    uint64_t last = set("b", 0);
    save();
    struct cache_config config = config_of(8);
    config.cas = false;
    restore(config);
    assert_int_equal(peek("a").view.cas, 0);
    save();
    restore(config_of(8));
    assert_true(peek("a").view.cas > last && peek("b").view.cas > last);
    assert_int_not_equal(peek("a").view.cas, peek("b").view.cas);
    assert_int_equal(set("c", 0), last + 3);
}

/* ---- Time ---- */

static void downtime_counts_against_ttls_and_as_idle_time(void **state)
{
    (void)state;
    set("short", 50);
    set("long", 100);
    set("lasting", 0);
    manual_clock_advance(&test_clock, 10000);
    save();
    manual_clock_advance(&test_clock, 40000);
    restore(config_of(8));
    assert_int_equal(tally.expired, 1);
    assert_int_equal(peek("lasting").seconds_left, -1);
    assert_int_equal(peek("lasting").view.idle_seconds, 50);
    manual_clock_advance(&test_clock, 49800);
    assert_true(peek("long").hit);
    manual_clock_advance(&test_clock, 200);
    assert_false(peek("long").hit);
}

static void a_wall_clock_that_went_back_extends_no_ttl(void **state)
{
    (void)state;
    set("timed", 100);
    set("lasting", 0);
    save();
    manual_clock_advance(&test_clock, 30000);
    test_clock.wall_ms -= 3600000;
    restore(config_of(8));
    assert_int_equal(peek("timed").seconds_left, 70);

    stream.boot_id++;
    restore(config_of(8));
    assert_true(tally.downtime_unknown);
    assert_false(peek("timed").hit);
    assert_true(peek("lasting").hit);
}

static void another_boot_goes_by_the_wall_clock(void **state)
{
    (void)state;
    set("timed", 100);
    save();
    stream.boot_id++;
    test_clock.steady_ms += 999000;
    test_clock.wall_ms += 20000;
    restore(config_of(8));
    assert_int_equal(peek("timed").seconds_left, 80);
}

static void flushed_items_are_not_saved(void **state)
{
    (void)state;
    set("before", 0);
    flush_in(0);
    set("after", 0);
    save();
    assert_int_equal(tally.items, 1);
    restore(config_of(8));
    assert_false(peek("before").hit);
    assert_true(peek("after").hit);
}

static void a_pending_flush_comes_on_time(void **state)
{
    (void)state;
    set("old", 0);
    flush_in(60);
    save();
    manual_clock_advance(&test_clock, 59000);
    restore(config_of(8));
    set("new", 0);
    assert_true(peek("old").hit);
    manual_clock_advance(&test_clock, 1000);
    assert_false(peek("old").hit || peek("new").hit);

    restore(config_of(8));
    assert_int_equal(item_count(), 0);
    set("later", 0);
    assert_true(peek("later").hit);
}

/* ---- Bad streams ---- */

static void expect_refusal(enum snapshot_status status)
{
    assert_int_equal(try_restore(config_of(1)), status);
    assert_int_equal(item_count(), 0);
}

static void every_changed_byte_and_every_cut_is_noticed(void **state)
{
    (void)state;
    set("a", 100);
    set("b", 0);
    save();
    size_t length = tape.length;
    for (size_t at = 0; at < length; at++) {
        char original = tape.bytes[at];
        tape.bytes[at] = (char)(original ^ 1 << at % 8);
        assert_int_not_equal(try_restore(config_of(1)), SNAPSHOT_OK);
        assert_int_equal(item_count(), 0);
        tape.bytes[at] = original;
    }
    for (tape.length = 0; tape.length < length; tape.length++)
        expect_refusal(SNAPSHOT_TRUNCATED);
    tape.length = length + 1;
    expect_refusal(SNAPSHOT_DAMAGED);
    tape.bytes[8] = 3;
    expect_refusal(SNAPSHOT_NEWER);
    tape.bytes[1] = 'h';
    expect_refusal(SNAPSHOT_FOREIGN);
}

static void a_read_error_within_a_value_leaves_nothing(void **state)
{
    (void)state;
    put(0, 300000);
    test_clock.steady_ms += 1000;
    put(1, 10);
    save();
    tape.fails_at = 200000;
    expect_refusal(SNAPSHOT_STREAM_FAILED);
}

/* ---- The format ---- */

static void the_bytes_are_as_documented(void **state)
{
    (void)state;
    test_clock.wall_ms = 0x010203040506;
    store("k", (struct cache_store){.value = SLICE("vv"), .client_flags = 0x0a0b0c0d}, 2);
    look_up("k", CACHE_READ);
    test_clock.steady_ms += 1000;
    save();
    static const char expected[] = "\x89HEARTH\n\1\0\0\0"
                                   "\6\5\4\3\2\1\0\0"                 /* wall clock */
                                   "\xe8\3\0\0\0\0\0\0"               /* steady clock */
                                   "\x4d\0\0\0\0\0\0\0"               /* boot */
                                   "\xff\xff\xff\xff\xff\xff\xff\xff" /* no flush */
                                   "\2\0\0\0\0\0\0\0"                 /* next CAS */
                                   "\1\x10\2\0\0\0\x0d\x0c\x0b\x0a"   /* lengths, marks, flags */
                                   "\xe8\3\0\0\xe8\3\0\0\0\0\0\0"     /* idle time, TTL */
                                   "\1\0\0\0\0\0\0\0kvv";             /* CAS, key, value; the end */
    assert_int_equal(tape.length, sizeof expected + 8);
    assert_memory_equal(tape.bytes, expected, sizeof expected);
    uint64_t checksum = XXH3_64bits(expected, sizeof expected);
    for (size_t i = 0; i < 8; i++)
        assert_int_equal((uint8_t)tape.bytes[sizeof expected + i], checksum >> 8 * i & 0xff);
}

static void of_two_records_with_one_key_the_first_counts(void **state)
{
    (void)state;
    store("twin-b", (struct cache_store){.value = SLICE("second")}, 0);
    store("twin-a", (struct cache_store){.value = SLICE("first")}, 0);
    save();
    char *second = memmem(tape.bytes, tape.length, "twin-b", 6);
    assert_non_null(second);
    second[5] = 'a';
    uint64_t checksum = htole64(XXH3_64bits(tape.bytes, tape.length - sizeof checksum));
    memcpy(tape.bytes + tape.length - sizeof checksum, &checksum, sizeof checksum);

    restore(config_of(8));
    assert_int_equal(tally.left_out, 1);
    assert_int_equal(peek("twin-a").view.value_length, strlen("first"));
}

/* Never regenerate this file: it stands for those on users' disks. */
static void a_version_1_file_still_loads(void **state)
{
    (void)state;
    FILE *file = fopen("tests/fixtures/restart-v1.bin", "rb");
    assert_non_null(file);
    tape.length = fread(tape.bytes, 1, sizeof tape.bytes, file);
    assert_int_equal(fclose(file), 0);
    test_clock.wall_ms = FIXTURE_MS + 100000;
    restore(config_of(8));

    assert_int_equal(item_count(), 6);
    struct found plain = peek("plain");
    assert_memory_equal(scratch, "hello", 5);
    assert_int_equal(plain.view.client_flags, 4000000000);
    assert_int_equal(plain.view.cas, 1);
    assert_int_equal(plain.view.idle_seconds, 100);
    assert_int_equal(peek("timed").seconds_left, 900);
    assert_true(peek("stale").view.stale && peek("stale").view.recache_claimed);
    assert_true(peek("\xff \x01").view.binary_key);
    assert_true(peek("warm").view.fetched);
    assert_int_equal(peek("warm").view.queue, CACHE_WARM);
    assert_true(has(7, 5000));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, close_cache)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(values_of_every_form_come_back),
        TEST(queues_keep_their_members_order_and_heat),
        TEST(other_settings_take_the_same_items),
        TEST(a_smaller_cache_keeps_the_items_in_use_and_then_the_newest),
        TEST(a_full_cache_fits_its_own_size),
        TEST(the_last_items_take_any_chunk_that_is_left),
        TEST(a_full_cache_comes_back_whole_with_any_number_of_arenas),
        TEST(saving_gives_memory_back_as_it_goes),
        TEST(new_cas_numbers_pass_all_earlier_ones),
        TEST(cas_may_be_turned_off_and_on),
        TEST(downtime_counts_against_ttls_and_as_idle_time),
        TEST(a_wall_clock_that_went_back_extends_no_ttl),
        TEST(another_boot_goes_by_the_wall_clock),
        TEST(flushed_items_are_not_saved),
        TEST(a_pending_flush_comes_on_time),
        TEST(every_changed_byte_and_every_cut_is_noticed),
        TEST(a_read_error_within_a_value_leaves_nothing),
        TEST(the_bytes_are_as_documented),
        TEST(of_two_records_with_one_key_the_first_counts),
        TEST(a_version_1_file_still_loads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
