/* Bringing an extent into memory: part from the write buffers, and the rest from the disk. */
#pragma once

#include "flash/log/writer.h"

/* The memory that an extent of this length needs, wherever it lies and however that is aligned. */
static inline size_t fetch_size(const struct disk *disk, uint32_t length)
{
    return length + 3 * (disk->alignment - 1);
}

/*
 * Copies what is buffered, and describes the read that is left, which may have no length. Returns
 * where in `memory` the extent's bytes will then be.
 */
char *fetch_begin(struct writer *writer, struct extent extent, char *memory,
                  struct flash_transfer *transfer);
