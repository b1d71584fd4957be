/*
 * The first block of each file, which ties it to the one saved state that describes it.
 *
 *     | "hearth flash log" | stamp | the file's number | zeros ...
 *     0                    16      24                  28
 */
#pragma once

#include "flash/disk/disk.h"

/* While the log is in use, and so after a crash. */
#define LABEL_UNSTAMPED 0

/* Returns once the labels are durable, with 0 or an errno. */
int labels_write(const struct disk *disk, uint64_t stamp);
/* Returns the first file whose label is otherwise or cannot be read, or NULL. */
const struct file *labels_find_mismatch(const struct disk *disk, uint64_t stamp);
