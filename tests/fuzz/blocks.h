/*
 * Memory for a peer's buffers. ASan guards a block as it does one from malloc(), which is too slow
 * to call for every packet: the bytes on both sides are poisoned, and so is a block that is freed.
 */
#pragma once

#include <stddef.h>

/* The block holds what earlier inputs left. Aborts if memory is short. */
void *block_new(size_t size);
void block_free(void *block, size_t size);

/* Between inputs, with every block freed. Until then, no address is handed out twice. */
void blocks_reset(void);
