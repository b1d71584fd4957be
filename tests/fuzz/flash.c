/*
 * What the flash log reads back: its file, and the state that a restart hands it. The input is a
 * list of steps of four bytes, a letter and three numbers, that use a log and spoil its bytes. The
 * owner aborts on any wrong value, and on counters that disagree with its stubs.
 */
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

#include "flash/disk/little_endian.h"
#include "fuzz/targets.h"
#include "support/flash_owner.h"

#define SEGMENTS 4
#define SEGMENT_SIZE (32 * KIB)
#define FILE_SIZE (SEGMENTS * SEGMENT_SIZE)
#define KEYS 32
#define RESTARTS_MAX 3

static void spoil(const struct owner *owner, size_t to, struct slice bytes)
{
    ssize_t written = pwrite(owner->mock_files[0].descriptor, bytes.data,
                             MIN(bytes.length, FILE_SIZE - to), (off_t)to);
    assert(written >= 0);
}

/* Bytes that were once good are the likeliest to be believed. */
static void misplace(const struct owner *owner, size_t to, size_t from)
{
    char bytes[2 * KIB];
    ssize_t length = pread(owner->mock_files[0].descriptor, bytes, sizeof bytes, (off_t)from);
    spoil(owner, to, (struct slice){bytes, (size_t)MAX(length, 0)});
}

static size_t position_of(const struct owner *owner, unsigned key)
{
    struct flash_address address = flash_address_of(owner->flash, owner->stubs[key % KEYS].place);
    return address.segment * SEGMENT_SIZE + address.offset;
}

/* No mutation would find the state's checksum, so that is made right again. */
static void restart(struct owner *owner, size_t at, char change)
{
    size_t length;
    char *state = flash_save(owner->flash, &length, &owner->problem);
    assert(state);
    owner_stop(owner);
    size_t summed = length - sizeof(uint64_t);
    state[at % summed] = (char)(state[at % summed] ^ change);
    put_le64(state + summed, XXH3_64bits(state, summed));
    bool is_restored = owner_start(owner, (struct slice){state, length});
    assert(is_restored || owner_stats(owner).pages_used == 0);
    free(state);
}

void fuzz_flash(struct slice input)
{
    struct owner *owner = owner_new(SEGMENTS);
    owner->files[0].size = FILE_SIZE;
    owner->config.segment_size = SEGMENT_SIZE;
    owner->config.buffer_size = 2 * FLASH_BLOCK;
    owner->config.buffer_count = 2;
    owner->config.read_threads = 1;
    owner->config.direct_io = false;
    owner_start(owner, (struct slice){0});

    for (unsigned restarts = 0; input.length >= 4;) {
        const uint8_t *step = (const uint8_t *)slice_take(&input, 4).data;
        unsigned key = step[1] % KEYS;
        if (step[0] == 'p')
            owner_put(owner, key, step[2] * (size_t)step[3] / 2);
        else if (step[0] == 'd')
            owner_delete(owner, key);
        else if (step[0] == 'g')
            owner_get(owner, key);
        else if (step[0] == 's')
            spoil(owner, MIN(position_of(owner, key) + step[2], FILE_SIZE),
                  slice_take(&input, MIN(step[3] % 32U, input.length)));
        else if (step[0] == 'm')
            misplace(owner, position_of(owner, key), position_of(owner, step[2]));
        else if (step[0] == 'r' && restarts++ < RESTARTS_MAX)
            restart(owner, step[2], (char)step[3]);
    }
    owner_count(owner, 0, KEYS, FLASH_READ_GOOD);
    owner_free(owner);
}
