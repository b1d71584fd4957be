/* Waiting for events. */
#include "net/loop/loop.h"

#include <limits.h>
#include <unistd.h>

bool loop_open(struct loop *loop, struct shared *shared, unsigned index)
{
    *loop = (struct loop){
        .shared = shared,
        .self = &shared->peers[index],
        .protocol = shared->services.contexts[index],
        .epoll = epoll_create1(EPOLL_CLOEXEC),
    };
    list_init(&loop->ready);
    list_init(&loop->yielded);
    loop->pool = (struct buffer_pool){
        .quota = loop_quota(loop),
        .cache_worker = loop_cache(loop),
        .failures = &loop->tally.malloc_fails,
    };
    disk_queue_open(&loop->disk, &loop->pool, shared->services.cache, index, shared->peer_count);
    return loop->epoll >= 0;
}

void loop_close(struct loop *loop)
{
    read_area_close(&loop->disk.area);
    buffer_pool_drain(&loop->pool);
    if (loop->epoll >= 0)
        close(loop->epoll);
}

bool loop_poll(const struct loop *loop, int operation, int descriptor, uint32_t events,
               enum event_source *source)
{
    struct epoll_event event = {.events = events, .data.ptr = source};
    return epoll_ctl(loop->epoll, operation, descriptor, &event) == 0;
}

static int longest_wait_ms(const struct loop *loop, int64_t deadline_ms)
{
    if (!list_is_empty(&loop->yielded))
        return 0;
    if (deadline_ms == NO_DEADLINE)
        return -1;
    return (int)MIN(MAX(deadline_ms - loop->now_ms, 0), INT_MAX);
}

size_t loop_wait(struct loop *loop, int64_t deadline_ms, struct epoll_event *events, int capacity)
{
    int count = epoll_wait(loop->epoll, events, capacity, longest_wait_ms(loop, deadline_ms));
    loop->now_ns = clock_steady_ns();
    loop->now_ms = loop->now_ns / NS_PER_MS;
    counter_add(&loop->tally.worker_wakeups, 1);
    return (size_t)MAX(count, 0);
}
