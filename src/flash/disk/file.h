/* One of the log's files: private, locked, and with its space claimed. */
#pragma once

#include "base/problem.h"
#include "flash/config.h"

struct file {
    const char *path;
    int descriptor;
    uint64_t size;
    size_t alignment; /* that transfers need: 1 without direct I/O */
};

/* Leaves the contents as they are. `file` must be closed even if this fails. */
bool file_open(struct file *file, const char *path, uint64_t size,
               const struct flash_config *config, struct problem *problem);
void file_close(struct file *file);
