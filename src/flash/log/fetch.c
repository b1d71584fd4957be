/* Fitting a read to the alignment that direct I/O needs. */
#include "flash/log/fetch.h"

char *fetch_begin(struct writer *writer, struct extent extent, char *memory,
                  struct flash_transfer *transfer)
{
    size_t alignment = writer->disk->alignment;
    char *aligned = memory + -(uintptr_t)memory % alignment;
    size_t lead = extent.position % alignment;
    /* A buffer begins at a block, so rounding up the disk's part never reaches what was copied. */
    uint32_t on_disk = writer_copy_buffered(writer, extent, aligned + lead);
    *transfer = (struct flash_transfer){
        .memory = aligned,
        .position = extent.position - lead,
        .length = on_disk > 0 ? round_up(lead + on_disk, alignment) : 0,
    };
    return aligned + lead;
}
