/* Where other threads leave a reader's finished reads, and the bell that its event loop waits on.
 */
#pragma once

#include <pthread.h>

#include "flash/read.h"

struct flash_inbox {
    int bell;             /* an eventfd */
    pthread_mutex_t lock; /* guards `reads`; nothing is acquired while it is held */
    struct list reads;
};

#define READ_AT(at) LIST_MEMBER(at, struct flash_read, node)

/* False, with errno set, on failure. It must be closed in either case. */
bool inbox_open(struct flash_inbox *inbox);
void inbox_close(struct flash_inbox *inbox);

void inbox_post(struct flash_inbox *inbox, struct flash_read *read);
/* Silences the bell, and moves all that is there to `reads`. */
void inbox_collect(struct flash_inbox *inbox, struct list *reads);
