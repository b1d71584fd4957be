/* The log's files, end to end, as one range of positions. No transfer crosses a segment's end. */
#pragma once

#include <stdatomic.h>

#include "flash/disk/file.h"
#include "flash/read.h"

/* Constant once open, but for `complained_ms`. Any thread may use it. */
struct disk {
    struct file *files;
    unsigned file_count;
    uint64_t size;
    size_t alignment; /* the strictest of the files' */
    struct flash_calls calls;
    _Atomic int64_t complained_ms;
};

/* `disk` starts as zeros, and must be closed even if this fails. */
bool disk_open(struct disk *disk, const struct flash_config *config, struct problem *problem);
void disk_close(struct disk *disk);

bool disk_has_direct_io(const struct disk *disk);
/* The file that has this position, which becomes an offset in it. */
const struct file *disk_locate(const struct disk *disk, uint64_t *position);

/* These go on after a short transfer, and return 0 or an errno. The end of a file is ENODATA. */
int disk_read(const struct disk *disk, struct flash_transfer transfer);
int disk_write(const struct disk *disk, struct flash_transfer transfer);
int disk_sync(const struct disk *disk);

/* Logs trouble at a position, at most once a minute. `error` is an errno, or 0. */
void disk_complain(struct disk *disk, uint64_t position, const char *what, int error);
