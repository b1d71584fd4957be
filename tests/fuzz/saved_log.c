#include "fuzz/saved_log.h"

#include <poll.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

#include "cache/hold.h"
#include "cache/tier.h"
#include "flash/disk/little_endian.h"
#include "support/mock_disk.h"

#define SEGMENT_SIZE (128 * KIB)
#define VALUE_MAX 5000
/* In a state: see flash/log/state.h. */
#define IDENTITY_START 8
#define IDENTITY_END 32

/* A value is its key, over and over. */
static const struct record {
    char key;
    size_t length;
} records[] = {{'a', 100}, {'b', VALUE_MAX}, {'c', 10}};

/* Made once. Nothing is appended afterwards, so only the label has to be put back. */
static struct {
    struct mock_file file;
    char label[FLASH_BLOCK];
    char *state;
} saved;

static struct flash *open_log(void)
{
    static const struct flash_file file = {saved.file.path, 2 * SEGMENT_SIZE};
    struct flash_config config = flash_config_default();
    config.files = &file;
    config.file_count = 1;
    config.segment_size = SEGMENT_SIZE;
    config.buffer_size = 2 * FLASH_BLOCK;
    config.read_threads = 1;
    config.io_uring = config.direct_io = false;
    config.calls = mock_disk_calls;
    struct flash *flash = flash_open(&config, &(struct problem){0});
    assert(flash);
    return flash;
}

static void save_once(void)
{
    if (saved.state)
        return;
    mock_file_open(&saved.file);
    struct flash *flash = open_log();
    bool is_sound = flash_start(flash, &(struct problem){0});
    for (const struct record *each = records; each < records + ARRAY_LENGTH(records); each++) {
        char value[VALUE_MAX];
        struct iovec span = {memset(value, each->key, each->length), each->length};
        struct flash_record record = {{&each->key, 1}, FLASH_ANY_CAS, &span, 1};
        is_sound &= flash_append(flash, &record, 20000, &(struct flash_place){0}) == FLASH_OK;
    }
    saved.state = flash_save(flash, &(size_t){0}, &(struct problem){0});
    is_sound &= pread(saved.file.descriptor, saved.label, FLASH_BLOCK, 0) == FLASH_BLOCK;
    assert(is_sound && saved.state);
    flash_close(flash);
}

void saved_log_attach(struct cache *cache)
{
    save_once();
    bool is_attached = pwrite(saved.file.descriptor, saved.label, FLASH_BLOCK, 0) == FLASH_BLOCK &&
                       cache_attach_flash(cache, open_log(), &(struct problem){0});
    assert(is_attached);
}

void saved_log_complete_state(char *state, size_t length)
{
    if (length < IDENTITY_END + sizeof(uint64_t))
        return;
    save_once();
    for (size_t at = IDENTITY_START; at < IDENTITY_END; at++)
        state[at] = (char)(state[at] ^ saved.state[at]);
    size_t summed = length - sizeof(uint64_t);
    put_le64(state + summed, load_le64(state + summed) ^ XXH3_64bits(state, summed));
}

static void check_value(struct cache_worker *worker, const struct cache_view *view,
                        const struct record *record)
{
    char value[VALUE_MAX];
    assert(view->value_length == record->length);
    if (view->value) {
        memcpy(value, view->value, record->length);
    } else {
        struct cache_hold loan;
        cache_view_lend(worker, view, &loan);
        cache_hold_read(worker, &loan, value, record->length);
        cache_hold_release(worker, &loan);
    }
    for (size_t i = 0; i < record->length; i++)
        assert(value[i] == record->key);
}

/* One try, which is offered `read` unless that is NULL. */
static const struct cache_deferral *get(struct cache_worker *worker, const struct record *record,
                                        const struct flash_read *read)
{
    cache_tier_begin(worker, read, read != NULL, false);
    cache_batch_begin(worker);
    struct cache_key key = cache_key_of(worker, (struct slice){&record->key, 1});
    struct cache_view view;
    if (cache_get(worker, &key, CACHE_READ, &view)) {
        if (read)
            check_value(worker, &view, record);
        cache_view_end(&view);
    }
    cache_batch_end(worker);
    return cache_tier_end(worker);
}

static void read_place(struct flash *flash, struct flash_read *read, struct flash_place place,
                       void *memory)
{
    struct flash_reader *reader = flash_reader_at(flash, 0);
    if (flash_read_start(reader, read, place, memory))
        return;
    flash_reader_submit(reader);
    struct list finished;
    for (list_init(&finished); !list_take_first(&finished); flash_reader_collect(reader, &finished))
        poll(&(struct pollfd){flash_reader_descriptor(reader), .events = POLLIN}, 1, -1);
}

void saved_log_read_back(struct cache *cache, struct cache_worker *worker)
{
    struct flash *flash = cache_flash(cache);
    bool is_started = cache_start_flash(cache, &(struct problem){0});
    assert(is_started);
    for (const struct record *each = records; each < records + ARRAY_LENGTH(records); each++) {
        const struct cache_deferral *deferral = get(worker, each, NULL);
        if (deferral->wait == CACHE_WAITS_FOR_NOTHING)
            continue;
        struct flash_read read;
        void *memory = malloc(flash_read_size(flash, deferral->places[0]));
        read_place(flash, &read, deferral->places[0], memory);
        deferral = get(worker, each, &read);
        assert(deferral->wait == CACHE_WAITS_FOR_NOTHING);
        free(memory);
    }
}
