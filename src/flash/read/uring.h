/* One reader's io_uring. It takes only the plain case: whatever goes wrong is done again otherwise.
 */
#pragma once

#include "flash/disk/disk.h"
#include "flash/read/inbox.h"

struct uring;

/* It rings `bell` as reads end. NULL if the build, the kernel or its policy has no io_uring. */
struct uring *uring_open(const struct disk *disk, int bell);
/* Waits for the reads that the kernel has. Accepts NULL. */
void uring_close(struct uring *uring);

/*
 * Takes from the front of `reads` as many as it has room for, and returns how many. If the kernel
 * refuses, those stay in `reads`, and the ring is jammed: it must be given no more.
 */
size_t uring_submit(struct uring *uring, struct list *reads);
bool uring_is_jammed(const struct uring *uring);
/* Moves each read that has ended to `done` if all its bytes came, and otherwise to `undone`. */
void uring_reap(struct uring *uring, struct list *done, struct list *undone);
