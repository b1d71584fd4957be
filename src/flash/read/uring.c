/* Overlapping reads through liburing, with no thread and one system call for a batch. */
#include "flash/read/uring.h"

#if HEARTH_URING

#include <errno.h>
#include <liburing.h>
#include <stdlib.h>

#define DEPTH 256

struct uring {
    struct io_uring queues;
    const struct disk *disk;
    unsigned in_flight;
    bool is_jammed; /* it holds requests that were not submitted, and never must be */
};

struct uring *uring_open(const struct disk *disk, int bell)
{
    struct uring *uring = calloc(1, sizeof *uring);
    if (!uring || io_uring_queue_init(DEPTH, &uring->queues, 0) != 0) {
        free(uring);
        return NULL;
    }
    uring->disk = disk;
    if (io_uring_register_eventfd(&uring->queues, bell) == 0)
        return uring;
    uring_close(uring);
    return NULL;
}

void uring_close(struct uring *uring)
{
    if (!uring)
        return;
    while (uring->in_flight > 0) {
        struct io_uring_cqe *completion;
        int status = io_uring_wait_cqe(&uring->queues, &completion);
        if (status == -EINTR)
            continue;
        if (status != 0)
            break;
        io_uring_cqe_seen(&uring->queues, completion);
        uring->in_flight--;
    }
    io_uring_queue_exit(&uring->queues);
    free(uring);
}

static void describe(const struct uring *uring, struct io_uring_sqe *request,
                     struct flash_read *read)
{
    struct flash_transfer transfer = read->transfer;
    const struct file *file = disk_locate(uring->disk, &transfer.position);
    io_uring_prep_read(request, file->descriptor, transfer.memory, (unsigned)transfer.length,
                       transfer.position);
    io_uring_sqe_set_data(request, read);
}

size_t uring_submit(struct uring *uring, struct list *reads)
{
    unsigned count = 0;
    LIST_EACH(node, reads) {
        if (uring->in_flight + count == DEPTH)
            break;
        describe(uring, io_uring_get_sqe(&uring->queues), READ_AT(node));
        count++;
    }
    int result = count > 0 ? io_uring_submit(&uring->queues) : 0;
    unsigned submitted = (unsigned)MAX(result, 0);
    uring->is_jammed = submitted != count;
    uring->in_flight += submitted;
    for (unsigned i = 0; i < submitted; i++)
        list_take_first(reads);
    return submitted;
}

bool uring_is_jammed(const struct uring *uring)
{
    return uring->is_jammed;
}

void uring_reap(struct uring *uring, struct list *done, struct list *undone)
{
    for (struct io_uring_cqe *completion; io_uring_peek_cqe(&uring->queues, &completion) == 0;) {
        struct flash_read *read = io_uring_cqe_get_data(completion);
        list_append(completion->res == (int)read->transfer.length ? done : undone, &read->node);
        io_uring_cqe_seen(&uring->queues, completion);
        uring->in_flight--;
    }
}

#else

#include <stdlib.h>

#pragma GCC diagnostic ignored "-Wunused-parameter"

struct uring *uring_open(const struct disk *disk, int bell)
{
    return NULL;
}

void uring_close(struct uring *uring)
{
}

size_t uring_submit(struct uring *uring, struct list *reads)
{
    abort();
}

bool uring_is_jammed(const struct uring *uring)
{
    abort();
}

void uring_reap(struct uring *uring, struct list *done, struct list *undone)
{
    abort();
}

#endif
