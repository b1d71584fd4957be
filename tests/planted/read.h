/* The engine's read path, with its races made likelier, and with bugs that can be switched on. */
#pragma once

#include <stdint.h>

enum read_bug {
    READ_IS_SOUND,
    READ_SKIPS_VERSION_CHECK, /* of a copy that paused */
    READ_SHOWS_ITEM_UNLOCKED, /* in place of a copy */
};

/* Set these while no thread reads. */
extern enum read_bug planted_read_bug;
extern unsigned planted_pause_every; /* so many copies of an item, one sleeps half-way; or 0 */

/* How many copies were thrown away because the stripe changed during their pause. */
extern _Atomic uint64_t planted_copies_discarded;
