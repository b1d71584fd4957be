/* Posting to a worker's mailbox, and emptying it. */
#include "net/loop/mailbox.h"

#include <sys/eventfd.h>
#include <unistd.h>

bool mailbox_open(struct mailbox *mailbox)
{
    *mailbox = (struct mailbox){.lock = PTHREAD_MUTEX_INITIALIZER};
    list_init(&mailbox->connections);
    mailbox->bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    return mailbox->bell >= 0;
}

void mailbox_close(struct mailbox *mailbox)
{
    assert(list_is_empty(&mailbox->connections));
    if (mailbox->bell >= 0)
        close(mailbox->bell);
    pthread_mutex_destroy(&mailbox->lock);
}

/* Fails only if the bell's counter is full, and then it is ringing already. */
static void ring_bell(const struct mailbox *mailbox)
{
    eventfd_write(mailbox->bell, 1);
}

void mailbox_post_connection(struct mailbox *mailbox, struct list_node *connection)
{
    pthread_mutex_lock(&mailbox->lock);
    list_append(&mailbox->connections, connection);
    pthread_mutex_unlock(&mailbox->lock);
    ring_bell(mailbox);
}

void mailbox_post_demand(struct mailbox *mailbox, enum quota_share share, struct demand demand)
{
    pthread_mutex_lock(&mailbox->lock);
    demand_merge(&mailbox->demands[share], demand);
    pthread_mutex_unlock(&mailbox->lock);
    ring_bell(mailbox);
}

void mailbox_post_lines(struct mailbox *mailbox)
{
    if (atomic_load(&mailbox->watchers) > 0 && !atomic_load(&mailbox->watchers_have_lines) &&
        !atomic_exchange(&mailbox->watchers_have_lines, true))
        ring_bell(mailbox);
}

void mailbox_add_watcher(struct mailbox *mailbox)
{
    atomic_fetch_add(&mailbox->watchers, 1);
}

void mailbox_remove_watcher(struct mailbox *mailbox)
{
    atomic_fetch_sub(&mailbox->watchers, 1);
}

void mailbox_post_stop(struct mailbox *mailbox)
{
    atomic_store(&mailbox->stop, true);
    ring_bell(mailbox);
}

void mailbox_collect(struct mailbox *mailbox, struct mail *mail)
{
    /* Silence the bell first: whatever is posted from here on rings it again. */
    eventfd_t rings;
    eventfd_read(mailbox->bell, &rings);

    mail->watchers_have_lines = atomic_exchange(&mailbox->watchers_have_lines, false);
    mail->stop = atomic_load(&mailbox->stop);
    list_init(&mail->connections);
    pthread_mutex_lock(&mailbox->lock);
    list_append_all(&mail->connections, &mailbox->connections);
    memcpy(mail->demands, mailbox->demands, sizeof mail->demands);
    memset(mailbox->demands, 0, sizeof mailbox->demands);
    pthread_mutex_unlock(&mailbox->lock);
}
