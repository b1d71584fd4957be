/* Handing finished reads to an event loop. */
#include "flash/read/inbox.h"

#include <sys/eventfd.h>
#include <unistd.h>

bool inbox_open(struct flash_inbox *inbox)
{
    *inbox = (struct flash_inbox){
        .bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
    list_init(&inbox->reads);
    return inbox->bell >= 0;
}

void inbox_close(struct flash_inbox *inbox)
{
    if (inbox->bell >= 0)
        close(inbox->bell);
    pthread_mutex_destroy(&inbox->lock);
}

void inbox_post(struct flash_inbox *inbox, struct flash_read *read)
{
    pthread_mutex_lock(&inbox->lock);
    bool is_first = list_is_empty(&inbox->reads);
    list_append(&inbox->reads, &read->node);
    pthread_mutex_unlock(&inbox->lock);
    if (is_first)
        eventfd_write(inbox->bell, 1);
}

void inbox_collect(struct flash_inbox *inbox, struct list *reads)
{
    /* The bell first: whatever is posted after the list is emptied rings it again. */
    eventfd_t rings;
    eventfd_read(inbox->bell, &rings);
    pthread_mutex_lock(&inbox->lock);
    list_append_all(reads, &inbox->reads);
    pthread_mutex_unlock(&inbox->lock);
}
