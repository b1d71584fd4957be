/* A worker's thread. Each round of it is the list of phases in work_until_stopped(). */
#include "net/threads/worker.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/thread.h"
#include "net/connection/wait.h"
#include "net/pressure/reclaim.h"
#include "net/pressure/review.h"
#include "net/serve/deferral.h"
#include "net/serve/group.h"
#include "net/serve/turn.h"
#include "net/serve/watchers.h"
#include "net/threads/balance.h"
#include "net/threads/idle.h"
#include "net/udp/port.h"

#define EVENTS_PER_ROUND 256

struct worker {
    unsigned index;
    pthread_t thread;
    bool is_started;
    enum event_source mailbox_source;
    enum event_source disk_source;

    /* The thread's own, while there is one. */
    struct loop loop;
    bool is_stopping;
    struct list connections;
    struct list udp_ports;
    struct idle_timer idle;
    struct turn_context turns;
};

/* ---- The phases of a round ---- */

/* Returns whether there is mail. Nothing is served yet, so no event names a closed connection. */
static bool wait_for_events(struct worker *worker)
{
    struct epoll_event events[EVENTS_PER_ROUND];
    int64_t deadline_ms = MIN(worker->turns.holders.review_ms, worker->idle.check_ms);
    if (worker->loop.disk.flash)
        deadline_ms = MIN(deadline_ms, deferral_deadline(&worker->loop));
    size_t count = loop_wait(&worker->loop, deadline_ms, events, EVENTS_PER_ROUND);
    bool has_mail = false;
    for (size_t i = 0; i < count; i++) {
        enum event_source *source = events[i].data.ptr;
        switch (*source) {
        case SOURCE_CONNECTION:
            wait_note_events((struct connection *)source, events[i].events);
            break;
        case SOURCE_UDP:
            udp_note_event((struct udp_port *)source);
            break;
        case SOURCE_MAILBOX:
            has_mail = true;
            break;
        case SOURCE_DISK:
            deferral_collect(&worker->loop);
            break;
        }
    }
    return has_mail;
}

static void serve_connections(struct worker *worker)
{
    struct list *ready = loop_turns(&worker->loop);
    while (!list_is_empty(ready)) {
        if (!group_take_turns(&worker->turns, &worker->loop, ready))
            turn_take(&worker->turns, CONNECTION_AT(list_take_first(ready), in_queue));
    }
}

static void serve_udp_ports(struct worker *worker)
{
    struct turn_context *turns = &worker->turns;
    udp_serve(&worker->udp_ports, (struct iovec){turns->reply_memory, sizeof turns->reply_memory});
}

static void adopt(struct worker *worker, struct connection *connection)
{
    list_append(&worker->connections, &connection->in_worker);
    connection_attach(connection, &worker->loop);
    idle_note_arrival(&worker->idle, connection);
    turn_end(&worker->turns, connection);
}

static void read_mail(struct worker *worker)
{
    struct mail mail;
    mailbox_collect(&worker->loop.self->mailbox, &mail);
    for (struct list_node *node; (node = list_take_first(&mail.connections));)
        adopt(worker, CONNECTION_AT(node, in_worker));
    for (enum quota_share share = 0; share < QUOTA_SHARES; share++)
        reclaim_meet(&worker->turns.holders, worker->loop.now_ms, share, mail.demands[share]);
    if (mail.watchers_have_lines)
        watchers_wake(&worker->turns);
    worker->is_stopping = mail.stop;
}

static void *work_until_stopped(void *argument)
{
    struct worker *worker = argument;
    while (!worker->is_stopping) {
        bool has_mail = wait_for_events(worker);
        serve_connections(worker);
        serve_udp_ports(worker);
        if (has_mail)
            read_mail(worker);
        review_holders(&worker->turns.holders, &worker->loop);
        idle_close_expired(&worker->idle, &worker->loop, &worker->connections);
        balance_load(&worker->loop, &worker->connections);
        if (worker->loop.disk.flash)
            deferral_end_round(&worker->loop);
    }
    disk_queue_drain(&worker->loop.disk);
    return NULL;
}

/* ---- Its life ---- */

static bool poll_disk(struct worker *worker)
{
    const struct flash_reader *reader = worker->loop.disk.reader;
    worker->disk_source = SOURCE_DISK;
    return !reader || loop_poll(&worker->loop, EPOLL_CTL_ADD, flash_reader_descriptor(reader),
                                EPOLLIN, &worker->disk_source);
}

struct worker *worker_new(struct shared *shared, unsigned index)
{
    struct worker *worker = aligned_alloc(_Alignof(struct worker), sizeof *worker);
    if (!worker)
        return NULL;
    /* The large buffers at the end stay untouched until they are needed. */
    memset(worker, 0, offsetof(struct worker, turns));
    worker->index = index;
    worker->mailbox_source = SOURCE_MAILBOX;
    list_init(&worker->connections);
    list_init(&worker->udp_ports);
    worker->idle = IDLE_TIMER_UNSET;
    turn_context_open(&worker->turns, shared->config.io_uring);

    struct loop *loop = &worker->loop;
    if (loop_open(loop, shared, index) && poll_disk(worker) &&
        loop_poll(loop, EPOLL_CTL_ADD, loop->self->mailbox.bell, EPOLLIN, &worker->mailbox_source))
        return worker;
    int reason = errno;
    worker_free(worker);
    errno = reason;
    return NULL;
}

bool worker_add_udp_port(struct worker *worker, struct registry_entry *entry)
{
    return udp_open(&worker->udp_ports, &worker->loop, entry);
}

bool worker_start(struct worker *worker)
{
    char name[16];
    snprintf(name, sizeof name, "worker-%u", worker->index % 100000);
    worker->is_started = thread_start(&worker->thread, name, work_until_stopped, worker);
    return worker->is_started;
}

void worker_stop(struct worker *worker)
{
    if (!worker->is_started)
        return;
    mailbox_post_stop(&worker->loop.self->mailbox);
    pthread_join(worker->thread, NULL);
    worker->is_started = false;
}

void worker_close_connections(struct worker *worker)
{
    read_mail(worker);
    LIST_EACH(node, &worker->connections)
        connection_close(CONNECTION_AT(node, in_worker), NET_EVENT_CLOSED);
    read_area_trim(&worker->loop.disk.area);
    udp_close(&worker->udp_ports);
}

void worker_free(struct worker *worker)
{
    loop_close(&worker->loop);
    turn_context_close(&worker->turns);
    free(worker);
}

const struct net_tally *worker_tally(const struct worker *worker)
{
    return &worker->loop.tally;
}
