#include "support/flash_owner.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/number.h"
#include "support/random.h"

struct name {
    char text[16];
    size_t length;
};

#define KEY_OF(name) ((struct slice){(name).text, (name).length})

static struct name name_of(unsigned key)
{
    struct name name;
    name.length = (size_t)snprintf(name.text, sizeof name.text, "%u", key);
    return name;
}

static char *value_of(unsigned key, uint64_t cas, size_t length)
{
    uint64_t seed = cas * OWNER_KEYS + key;
    char *value = malloc(length + sizeof seed);
    assert(value);
    for (size_t i = 0; i < length; i += sizeof seed) {
        random_below(&seed, 2);
        memcpy(value + i, &seed, sizeof seed);
    }
    return value;
}

/* ---- Its life ---- */

struct owner *owner_new(unsigned segments)
{
    mock_disk = (struct mock_disk){0};
    struct owner *owner = calloc(1, sizeof *owner);
    assert(owner);
    pthread_mutex_init(&owner->lock, NULL);
    for (size_t i = 0; i < ARRAY_LENGTH(owner->files); i++) {
        mock_file_open(&owner->mock_files[i]);
        owner->files[i] = (struct flash_file){owner->mock_files[i].path, segments * OWNER_SEGMENT};
    }
    struct flash_config *config = &owner->config;
    *config = flash_config_default();
    config->files = owner->files;
    config->file_count = 1;
    config->segment_size = OWNER_SEGMENT;
    config->buffer_size = OWNER_BUFFER;
    config->read_threads = 4;
    config->io_uring = false;
    config->retry_ms = 1;
    config->calls = mock_disk_calls;
    return owner;
}

bool owner_start(struct owner *owner, struct slice state)
{
    owner->flash = flash_open(&owner->config, &owner->problem);
    assert(owner->flash);
    bool is_restored = state.length > 0 && flash_restore(owner->flash, state, &owner->problem);
    for (struct stub *stub = owner->stubs; stub < owner->stubs + OWNER_KEYS; stub++)
        stub->is_present = stub->is_present && flash_retain(owner->flash, stub->place);
    bool is_started = flash_start(owner->flash, &owner->problem);
    assert(is_started);
    return is_restored;
}

void owner_stop(struct owner *owner)
{
    flash_close(owner->flash);
    owner->flash = NULL;
}

struct flash_stats owner_stats(struct owner *owner)
{
    struct flash_stats stats;
    flash_stats(owner->flash, &stats);
    return stats;
}

static bool counters_agree(struct owner *owner)
{
    uint64_t live = 0, lost = 0, value_bytes = 0;
    for (const struct stub *stub = owner->stubs; stub < owner->stubs + OWNER_KEYS; stub++) {
        bool is_live = stub->is_present && flash_is_live(owner->flash, stub->place);
        live += is_live;
        lost += stub->is_present && !is_live;
        value_bytes += is_live ? stub->length : 0;
    }
    struct flash_stats stats = owner_stats(owner);
    uint64_t segment_bytes = 0;
    for (uint32_t i = 0; i < stats.pages_free + stats.pages_used; i++)
        segment_bytes += flash_segment_stats(owner->flash, i).live_bytes;
    return stats.objects_used == live && stats.orphans == lost &&
           stats.bytes_used == segment_bytes && stats.bytes_used >= value_bytes + 25 * live &&
           stats.bytes_used <= value_bytes + 43 * live;
}

void owner_check(struct owner *owner)
{
    /* The writer may be dropping a segment. */
    AWAIT(counters_agree(owner));
}

void owner_free(struct owner *owner)
{
    if (owner->flash)
        owner_check(owner);
    owner_stop(owner);
    for (size_t i = 0; i < ARRAY_LENGTH(owner->files); i++)
        close(owner->mock_files[i].descriptor);
    pthread_mutex_destroy(&owner->lock);
    free(owner);
}

/* ---- Writing ---- */

static void replace(struct owner *owner, unsigned key, struct stub new)
{
    pthread_mutex_lock(&owner->lock);
    if (owner->stubs[key].is_present)
        flash_release(owner->flash, owner->stubs[key].place);
    owner->stubs[key] = new;
    pthread_mutex_unlock(&owner->lock);
}

void owner_delete(struct owner *owner, unsigned key)
{
    replace(owner, key, (struct stub){0});
}

enum flash_status owner_try_put(struct owner *owner, unsigned key, size_t length,
                                unsigned patience_ms)
{
    struct stub stub = {.is_present = true, .cas = ++owner->last_cas, .length = length};
    char *value = value_of(key, stub.cas, length);
    size_t cut = key % 2 ? length : length / 3;
    struct iovec spans[] = {{value, cut}, {value + cut, length - cut}};
    struct name name = name_of(key);
    struct flash_record record = {KEY_OF(name), stub.cas, spans, cut == length ? 1 : 2};
    enum flash_status status = flash_append(owner->flash, &record, patience_ms, &stub.place);
    free(value);
    if (status == FLASH_OK) {
        assert(flash_value_length(stub.place, name.length) == length);
        replace(owner, key, stub);
    }
    return status;
}

enum flash_status owner_put(struct owner *owner, unsigned key, size_t length)
{
    enum flash_status status;
    while ((status = owner_try_put(owner, key, length, OWNER_PATIENCE_MS)) == FLASH_FULL)
        owner_sweep(owner);
    return status;
}

static bool is_at(const struct stub *stub, struct flash_place place)
{
    return stub->is_present && flash_place_equal(stub->place, place);
}

static void rescue(struct owner *owner, const struct flash_entry *entry, enum flash_keep keep)
{
    uint64_t key;
    bool is_ours = parse_u64(entry->key, &key) && key < OWNER_KEYS;
    assert(is_ours);
    struct stub *stub = &owner->stubs[key];
    pthread_mutex_lock(&owner->lock);
    bool is_wanted = is_at(stub, entry->place) && (keep == FLASH_KEEP_ALL || stub->was_read);
    assert(!is_wanted || stub->cas == entry->cas);
    pthread_mutex_unlock(&owner->lock);

    struct flash_place place;
    if (!is_wanted || flash_sweep_rewrite(owner->flash, OWNER_PATIENCE_MS, &place) != FLASH_OK)
        return;
    pthread_mutex_lock(&owner->lock);
    if (is_at(stub, entry->place)) {
        stub->place = place;
        stub->was_read = false;
        place = entry->place;
    }
    flash_release(owner->flash, place);
    pthread_mutex_unlock(&owner->lock);
}

enum flash_keep owner_sweep(struct owner *owner)
{
    enum flash_keep keep = flash_sweep_begin(owner->flash);
    for (struct flash_entry entry; flash_sweep_next(owner->flash, &entry);)
        rescue(owner, &entry, keep);
    flash_sweep_end(owner->flash);
    return keep;
}

void owner_push_to_disk(struct owner *owner)
{
    const unsigned spare = OWNER_KEYS - 1;
    for (unsigned i = 0; i < 2 * (owner->config.buffer_count + 1); i++) {
        enum flash_status status = owner_put(owner, spare, owner->config.buffer_size / 2);
        assert(status == FLASH_OK);
    }
    owner_delete(owner, spare);
}

/* ---- Reading ---- */

bool owner_begin_get(struct owner *owner, unsigned reader, unsigned key, struct owner_read *get)
{
    pthread_mutex_lock(&owner->lock);
    owner->stubs[key].was_read = true;
    *get =
        (struct owner_read){.read.outcome = FLASH_READ_GONE, .key = key, .stub = owner->stubs[key]};
    pthread_mutex_unlock(&owner->lock);
    if (!get->stub.is_present)
        return true;
    /* The block ends where the read's memory does, for a sanitizer, and any alignment must do. */
    size_t skew = key % 16;
    get->memory = calloc(1, skew + flash_read_size(owner->flash, get->stub.place));
    assert(get->memory);
    return flash_read_start(flash_reader_at(owner->flash, reader), &get->read, get->stub.place,
                            get->memory + skew);
}

enum flash_outcome owner_end_get(struct owner_read *get)
{
    struct name name = name_of(get->key);
    struct slice value;
    bool has_value = flash_read_value(&get->read, KEY_OF(name), get->stub.cas, &value);
    assert(has_value == (get->read.outcome == FLASH_READ_GOOD));
    if (has_value) {
        char *expected = value_of(get->key, get->stub.cas, get->stub.length);
        assert(slice_equal(value, (struct slice){expected, get->stub.length}));
        free(expected);
    }
    free(get->memory);
    return get->read.outcome;
}

void owner_collect(struct owner *owner, unsigned index, size_t count)
{
    struct flash_reader *reader = flash_reader_at(owner->flash, index);
    struct list finished;
    list_init(&finished);
    flash_reader_submit(reader);
    while (list_length(&finished) < count) {
        struct pollfd bell = {.fd = flash_reader_descriptor(reader), .events = POLLIN};
        int ready = poll(&bell, 1, OWNER_PATIENCE_MS);
        assert(ready == 1 || (ready < 0 && errno == EINTR));
        if (ready == 1)
            flash_reader_collect(reader, &finished);
    }
    assert(list_length(&finished) == count);
}

enum flash_outcome owner_get(struct owner *owner, unsigned key)
{
    struct owner_read get;
    owner_collect(owner, 0, !owner_begin_get(owner, 0, key, &get));
    return owner_end_get(&get);
}

unsigned owner_count(struct owner *owner, unsigned first, unsigned count,
                     enum flash_outcome outcome)
{
    struct owner_read *gets = calloc(count, sizeof *gets);
    assert(gets);
    unsigned pending = 0, matches = 0;
    for (unsigned i = 0; i < count; i++)
        pending += !owner_begin_get(owner, 0, first + i, &gets[i]);
    owner_collect(owner, 0, pending);
    for (unsigned i = 0; i < count; i++)
        matches += owner_end_get(&gets[i]) == outcome;
    free(gets);
    return matches;
}
