/* The flash log's default settings. */
#include "flash/config.h"

#include <fcntl.h>
#include <unistd.h>

struct flash_config flash_config_default(void)
{
    return (struct flash_config){
        .segment_size = 64 * MIB,
        .buffer_size = MIB,
        .buffer_count = 4,
        .readers = 1,
        .read_threads = 32,
        .io_uring = true,
        .direct_io = true,
        .retry_ms = 1000,
        .calls = {pread, pwrite, fallocate, fdatasync},
    };
}
