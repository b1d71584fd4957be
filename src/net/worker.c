#include "net/worker.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "net/group.h"
#include "net/pressure.h"
#include "net/turn.h"
#include "net/udp.h"

#define EVENTS_PER_ROUND 256
/* The search for idle connections visits them all, so it is not repeated sooner than this. */
#define IDLE_CHECK_GAP_MS 250

bool worker_poll(const struct worker *worker, int operation, int descriptor, uint32_t events,
                 enum event_source *source)
{
    struct epoll_event event = {.events = events, .data.ptr = source};
    return epoll_ctl(worker->epoll, operation, descriptor, &event) == 0;
}

/* ---- The phases of a round ---- */

static int longest_wait_ms(const struct worker *worker)
{
    if (!list_is_empty(&worker->yielded))
        return 0;
    int64_t deadline_ms = MIN(worker->review_ms, worker->idle_check_ms);
    if (deadline_ms == NO_DEADLINE)
        return -1;
    return (int)MIN(MAX(deadline_ms - worker->now_ms, 0), INT_MAX);
}

static void note_event(struct worker *worker, enum event_source *source, uint32_t events)
{
    switch (*source) {
    case SOURCE_CONNECTION:
        connection_note_events((struct connection *)source, events);
        break;
    case SOURCE_UDP:
        udp_note_event((struct udp_port *)source);
        break;
    case SOURCE_MAILBOX:
        worker->has_mail = true;
        break;
    }
}

/* Nothing is served until every event is noted, so no event can name a closed connection. */
static void wait_for_events(struct worker *worker)
{
    struct epoll_event events[EVENTS_PER_ROUND];
    int count = epoll_wait(worker->epoll, events, EVENTS_PER_ROUND, longest_wait_ms(worker));
    worker->now_ns = clock_steady_ns();
    worker->now_ms = worker->now_ns / NS_PER_MS;
    counter_add(&worker->tally.worker_wakeups, 1);
    for (int i = 0; i < count; i++)
        note_event(worker, events[i].data.ptr, events[i].events);
    list_append_all(&worker->ready, &worker->yielded);
}

static void serve_connections(struct worker *worker)
{
    while (!list_is_empty(&worker->ready)) {
        if (!group_take_turns(worker))
            turn_take(LINK_OWNER(list_take_first(&worker->ready), struct connection, in_queue));
    }
}

static void read_mail(struct worker *worker)
{
    if (!worker->has_mail)
        return;
    worker->has_mail = false;
    struct mail mail;
    mailbox_collect(&worker->mailbox, &mail);

    for (struct link *link; (link = list_take_first(&mail.connections));)
        connection_adopt(LINK_OWNER(link, struct connection, in_worker), worker);
    for (enum quota_share share = 0; share < QUOTA_SHARES; share++)
        pressure_reclaim(worker, share, mail.demands[share]);
    if (mail.watchers_have_lines) {
        LIST_EACH(link, &worker->watchers)
            connection_schedule(LINK_OWNER(link, struct connection, in_watchers));
    }
    worker->is_stopping = mail.stop;
}

static void close_idle_connections(struct worker *worker)
{
    if (worker->now_ms < worker->idle_check_ms)
        return;
    int64_t next_ms = NO_DEADLINE;
    LIST_EACH(link, &worker->connections) {
        struct connection *connection = LINK_OWNER(link, struct connection, in_worker);
        int64_t deadline_ms = connection_idle_deadline(connection);
        if (deadline_ms > worker->now_ms) {
            next_ms = MIN(next_ms, deadline_ms);
        } else {
            counter_add(&worker->tally.idle_kicks, 1);
            connection_close(connection, NET_EVENT_IDLED);
        }
    }
    worker->idle_check_ms = MAX(next_ms, worker->now_ms + IDLE_CHECK_GAP_MS);
}

static void *work_until_stopped(void *argument)
{
    struct worker *worker = argument;
    while (!worker->is_stopping) {
        wait_for_events(worker);
        serve_connections(worker);
        udp_serve(worker);
        read_mail(worker);
        pressure_review(worker);
        close_idle_connections(worker);
        balance_load(worker);
    }
    return NULL;
}

/* ---- Its life ---- */

struct worker *worker_new(struct net *net, unsigned index)
{
    struct worker *worker = aligned_alloc(_Alignof(struct worker), sizeof *worker);
    if (!worker)
        return NULL;
    /* The large buffers at the end stay untouched until they are needed. */
    memset(worker, 0, offsetof(struct worker, reply_memory));
    worker->net = net;
    worker->context = net->services.contexts[index];
    worker->mailbox_source = SOURCE_MAILBOX;
    worker->index = index;
    link_init(&worker->connections);
    link_init(&worker->ready);
    link_init(&worker->yielded);
    link_init(&worker->holders);
    link_init(&worker->watchers);
    link_init(&worker->udp_ports);
    worker->review_ms = NO_DEADLINE;
    worker->idle_check_ms = NO_DEADLINE;
    worker->pool = (struct buffer_pool){
        .quota = &net->quota,
        .cache_worker = worker->context->worker,
        .failures = &worker->tally.malloc_fails,
    };

    worker->ring = net->config.io_uring ? ring_open() : NULL;
    worker->epoll = mailbox_open(&worker->mailbox) ? epoll_create1(EPOLL_CLOEXEC) : -1;
    if (worker->epoll >= 0 &&
        worker_poll(worker, EPOLL_CTL_ADD, worker->mailbox.bell, EPOLLIN, &worker->mailbox_source))
        return worker;
    int reason = errno;
    worker_free(worker);
    errno = reason;
    return NULL;
}

bool worker_start(struct worker *worker)
{
    char name[16];
    snprintf(name, sizeof name, "worker-%u", worker->index % 100000);
    worker->is_running = net_spawn(&worker->thread, name, work_until_stopped, worker);
    return worker->is_running;
}

void worker_stop(struct worker *worker)
{
    if (!worker->is_running)
        return;
    mailbox_post_stop(&worker->mailbox);
    pthread_join(worker->thread, NULL);
    worker->is_running = false;
}

void worker_close_connections(struct worker *worker)
{
    worker->has_mail = true;
    read_mail(worker);
    LIST_EACH(link, &worker->connections)
        connection_close(LINK_OWNER(link, struct connection, in_worker), NET_EVENT_CLOSED);
    udp_close(worker);
}

void worker_free(struct worker *worker)
{
    buffer_pool_drain(&worker->pool);
    if (worker->epoll >= 0)
        close(worker->epoll);
    ring_close(worker->ring);
    mailbox_close(&worker->mailbox);
    free(worker);
}
