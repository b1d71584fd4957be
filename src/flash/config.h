/* What the flash log is told. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "base/compiler.h"

/* Segments and write buffers are whole numbers of these, which suits direct I/O on any disk. */
#define FLASH_BLOCK (4 * KIB)
#define FLASH_SEGMENT_MAX GIB
#define FLASH_SIZE_MAX ((uint64_t)16 << 40) /* of all the files */

struct flash_file {
    const char *path;
    uint64_t size; /* rounded down to whole segments */
};

/* The disk as a parameter, so that tests can make it fail. Reads through io_uring go round it. */
struct flash_calls {
    ssize_t (*pread)(int descriptor, void *out, size_t length, off_t offset);
    ssize_t (*pwrite)(int descriptor, const void *bytes, size_t length, off_t offset);
    int (*fallocate)(int descriptor, int mode, off_t offset, off_t length);
    int (*fdatasync)(int descriptor);
};

struct flash_config {
    const struct flash_file *files;
    unsigned file_count;
    size_t segment_size;   /* no record is larger */
    size_t buffer_size;    /* the unit of writing, and of a sweep's reads; at least two blocks */
    unsigned buffer_count; /* at least 2 */

    unsigned readers;      /* one for each event loop */
    unsigned read_threads; /* for what does not go through io_uring; at least 1 */
    bool io_uring;         /* use it if the system has it */
    bool direct_io;        /* use it if the file system has it */
    unsigned retry_ms;     /* between attempts at a write that fails */
    struct flash_calls calls;
};

/* All but the files. */
struct flash_config flash_config_default(void);
