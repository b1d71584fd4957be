/* hearth-flash: the flash log's own rates, with no engine and no sockets. */
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "base/clock.h"
#include "common/fail.h"
#include "common/flags.h"
#include "flash/flash.h"

#define PATIENCE_MS 60000

struct options {
    const char *path;
    uint64_t file_mib;
    uint64_t value_size;
    uint64_t depth;
    uint64_t threads;
    double seconds;
    bool no_io_uring;
};

#define FIELD(name) offsetof(struct options, name)

static const struct flag flags[] = {
    {"--path", FLAG_TEXT, FIELD(path), "flash.bench", 0, 0, "a new file to make, and remove"},
    {"--mib", FLAG_INTEGER, FIELD(file_mib), "1024", 64, 1 << 20, "its size"},
    {"--value", FLAG_INTEGER, FIELD(value_size), "1000", 64, 16 << 20, "bytes in each value"},
    {"--depth", FLAG_INTEGER, FIELD(depth), "256", 1, 4096, "reads in flight"},
    {"--threads", FLAG_INTEGER, FIELD(threads), "32", 1, 1024, "in the pool"},
    {"--seconds", FLAG_REAL, FIELD(seconds), "3", 0.01, 3600, "of reading"},
    {"--no-io-uring", FLAG_SWITCH, FIELD(no_io_uring), NULL, 0, 0, "read through the pool"},
    {0},
};

/* A record's key is its number, and so is its CAS. */
struct records {
    struct flash_place *places;
    uint64_t count;
};

struct slot {
    struct flash_read read;
    uint64_t number;
    char *memory;
};

static struct slice key_of(const uint64_t *number)
{
    return (struct slice){(const char *)number, sizeof *number};
}

struct lap {
    int64_t began_ns;
    clock_t began_cpu;
};

static struct lap lap_begin(void)
{
    return (struct lap){clock_steady_ns(), clock()};
}

static void lap_print(struct lap lap, const char *what, uint64_t count, uint64_t size)
{
    double seconds = (double)(clock_steady_ns() - lap.began_ns) / 1e9;
    double cpu_seconds = (double)(clock() - lap.began_cpu) / CLOCKS_PER_SEC;
    printf("%s: %.0f a second, %.0f MB/s, %.0f per CPU second\n", what, (double)count / seconds,
           (double)(count * size) / seconds / 1e6, (double)count / cpu_seconds);
}

static struct records fill(struct flash *flash, const struct options *options)
{
    struct records records = {
        allocate(options->file_mib * MIB / options->value_size + 1, sizeof *records.places), 0};
    struct iovec value = {allocate(1, options->value_size), options->value_size};
    memset(value.iov_base, 'v', value.iov_len);
    struct lap lap = lap_begin();
    for (;; records.count++) {
        struct flash_record record = {key_of(&records.count), records.count, &value, 1};
        enum flash_status status =
            flash_append(flash, &record, PATIENCE_MS, &records.places[records.count]);
        if (status == FLASH_FULL)
            break;
        if (status != FLASH_OK)
            fail("an append was refused");
    }
    /* Saving leaves nothing in the write buffers for a read to find. */
    size_t length;
    struct problem problem;
    void *state = flash_save(flash, &length, &problem);
    if (!state)
        fail("%s", problem.text);
    lap_print(lap, "appends", records.count, options->value_size);
    free(state);
    free(value.iov_base);
    return records;
}

static void start_read(struct flash_reader *reader, struct slot *slot,
                       const struct records *records)
{
    slot->number = (uint64_t)lrand48() % records->count;
    if (flash_read_start(reader, &slot->read, records->places[slot->number], slot->memory))
        fail("a read did not go to the disk");
}

static void read_at_random(struct flash *flash, const struct records *records,
                           const struct options *options)
{
    struct flash_reader *reader = flash_reader_at(flash, 0);
    struct slot *slots = allocate(options->depth, sizeof *slots);
    struct lap lap = lap_begin();
    for (size_t i = 0; i < options->depth; i++) {
        slots[i].memory = allocate(1, flash_read_size(flash, records->places[0]));
        start_read(reader, &slots[i], records);
    }
    uint64_t count = 0;
    for (size_t in_flight = options->depth; in_flight > 0;) {
        flash_reader_submit(reader);
        struct pollfd bell = {.fd = flash_reader_descriptor(reader), .events = POLLIN};
        if (poll(&bell, 1, -1) < 0 && errno != EINTR)
            fail_errno("poll");
        struct list finished;
        list_init(&finished);
        flash_reader_collect(reader, &finished);
        bool goes_on = (double)(clock_steady_ns() - lap.began_ns) < options->seconds * 1e9;
        for (struct list_node *node; (node = list_take_first(&finished)); count++) {
            struct slot *slot = LIST_MEMBER(node, struct slot, read.node);
            struct slice value;
            if (!flash_read_value(&slot->read, key_of(&slot->number), slot->number, &value))
                fail("a value did not come back");
            if (goes_on)
                start_read(reader, slot, records);
            else
                in_flight--;
        }
    }
    lap_print(lap, "reads", count, options->value_size);
    for (size_t i = 0; i < options->depth; i++)
        free(slots[i].memory);
    free(slots);
}

int main(int argc, char **argv)
{
    (void)argc;
    struct options options;
    flags_parse(flags, &options, argv + 1,
                "Fills a flash log, reads it at random, and prints the rates.");
    if (access(options.path, F_OK) == 0)
        fail("%s exists", options.path);
    struct flash_config config = flash_config_default();
    config.files = &(struct flash_file){options.path, options.file_mib * MIB};
    config.file_count = 1;
    config.read_threads = (unsigned)options.threads;
    config.io_uring = !options.no_io_uring;
    struct problem problem;
    struct flash *flash = flash_open(&config, &problem);
    unlink(options.path);
    if (!flash || !flash_start(flash, &problem))
        fail("%s", problem.text);

    struct records records = fill(flash, &options);
    read_at_random(flash, &records, &options);
    struct flash_stats stats;
    flash_stats(flash, &stats);
    printf("through %s, with %s I/O\n", stats.has_io_uring ? "io_uring" : "the pool",
           stats.has_direct_io ? "direct" : "buffered");
    free(records.places);
    flash_close(flash);
    return EXIT_SUCCESS;
}
