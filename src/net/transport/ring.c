/* Batches of socket calls that never block, through liburing. */
#include "net/transport/ring.h"

#if HEARTH_URING

#include <assert.h>
#include <liburing.h>
#include <stdlib.h>

#include "base/portable.h"

/* Before liburing 2.2. */
#ifndef IORING_SETUP_COOP_TASKRUN
#define IORING_SETUP_SUBMIT_ALL (1U << 7)
#define IORING_SETUP_COOP_TASKRUN (1U << 8)
#endif

struct ring {
    struct io_uring queues;
    bool is_jammed; /* it holds requests that were not submitted, and never must be */
};

struct ring *ring_open(void)
{
    struct ring *ring = calloc(1, sizeof *ring);
    /* Linux 5.19 brought the second flag, and is new enough to honour MSG_DONTWAIT throughout. */
    const unsigned flags = IORING_SETUP_SUBMIT_ALL | IORING_SETUP_COOP_TASKRUN;
    if (ring && io_uring_queue_init(RING_TRANSFERS_MAX, &ring->queues, flags) == 0)
        return ring;
    free(ring);
    return NULL;
}

void ring_close(struct ring *ring)
{
    if (ring)
        io_uring_queue_exit(&ring->queues);
    free(ring);
}

static void describe(struct io_uring_sqe *request, enum direction direction,
                     const struct transfer *transfer, struct msghdr *message)
{
    const int flags = MSG_DONTWAIT | MSG_NOSIGNAL;
    const struct iovec *span = transfer->spans;
    if (direction == READING) {
        assert(transfer->count == 1);
        io_uring_prep_recv(request, transfer->descriptor, span->iov_base, span->iov_len,
                           MSG_DONTWAIT);
    } else if (transfer->count == 1) {
        io_uring_prep_send(request, transfer->descriptor, span->iov_base, span->iov_len, flags);
    } else {
        *message = message_of(transfer->spans, transfer->count);
        io_uring_prep_sendmsg(request, transfer->descriptor, message, (unsigned)flags);
    }
}

size_t ring_transfer(struct ring *ring, enum direction direction, struct transfer *transfers,
                     size_t count)
{
    assert(count <= RING_TRANSFERS_MAX);
    if (ring->is_jammed)
        return 0;
    struct msghdr messages[RING_TRANSFERS_MAX];
    for (size_t i = 0; i < count; i++) {
        struct io_uring_sqe *request = io_uring_get_sqe(&ring->queues);
        describe(request, direction, &transfers[i], &messages[i]);
        io_uring_sqe_set_data(request, &transfers[i]);
    }

    int submitted = io_uring_submit(&ring->queues);
    ring->is_jammed = submitted != (int)count;
    for (int i = 0; i < submitted; i++) {
        struct io_uring_cqe *completion;
        while (io_uring_wait_cqe(&ring->queues, &completion) != 0)
            continue;
        struct transfer *transfer = io_uring_cqe_get_data(completion);
        transfer->result = completion->res;
        io_uring_cqe_seen(&ring->queues, completion);
    }
    return submitted > 0 ? (size_t)submitted : 0;
}

#else

#pragma GCC diagnostic ignored "-Wunused-parameter"

struct ring *ring_open(void)
{
    return NULL;
}

void ring_close(struct ring *ring)
{
}

size_t ring_transfer(struct ring *ring, enum direction direction, struct transfer *transfers,
                     size_t count)
{
    return 0;
}

#endif
