/* What the tests of the flash log share. This header brings in cmocka. */
#pragma once

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

#include "support/flash_owner.h"
#include "support/random.h"

#include <cmocka.h>

#define NO_STATE ((struct slice){0})
/* Fifteen records of this length fill a segment exactly, with keys of up to four digits. */
#define BLOCK_VALUE (FLASH_BLOCK - 28)
#define PER_SEGMENT 15

static inline struct owner *started_owner(unsigned segments)
{
    struct owner *owner = owner_new(segments);
    owner_start(owner, NO_STATE);
    return owner;
}

static inline void put_range(struct owner *owner, unsigned first, unsigned count, size_t length)
{
    for (unsigned key = first; key < first + count; key++)
        assert_int_equal(owner_put(owner, key, length), FLASH_OK);
}

#define assert_all(owner, first, count, outcome) \
    assert_int_equal(owner_count(owner, first, count, outcome), count)

#define assert_problem(owner, words) assert_non_null(strstr((owner)->problem.text, words))

/* Changes one byte of the key's record in the first file. */
static inline void damage(struct owner *owner, unsigned key, size_t at)
{
    struct flash_address address = flash_address_of(owner->flash, owner->stubs[key].place);
    off_t offset = (off_t)(address.segment * owner->config.segment_size + address.offset + at);
    int descriptor = owner->mock_files[0].descriptor;
    char byte;
    assert_int_equal(pread(descriptor, &byte, 1, offset), 1);
    byte ^= 1;
    assert_int_equal(pwrite(descriptor, &byte, 1, offset), 1);
}
