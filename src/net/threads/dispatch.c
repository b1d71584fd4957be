/* Dealing connections to workers. */
#include "net/threads/dispatch.h"

#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

bool dispatcher_open(struct dispatcher *dispatcher, const struct net_config *config)
{
    *dispatcher = (struct dispatcher){.workers = config->workers, .queue_count = config->napi_ids};
    return config->napi_ids == 0 ||
           (dispatcher->queues = calloc(config->napi_ids, sizeof *dispatcher->queues));
}

void dispatcher_close(struct dispatcher *dispatcher)
{
    free(dispatcher->queues);
}

static unsigned by_receive_queue(struct dispatcher *dispatcher, unsigned id,
                                 struct net_tally *tally)
{
    unsigned *queues = dispatcher->queues;
    unsigned chosen = 0;
    while (chosen < dispatcher->queue_count && queues[chosen] != id && queues[chosen] != 0)
        chosen++;
    if (chosen == dispatcher->queue_count) {
        /* The card's queues have been set up anew: learn them again. */
        counter_add(&tally->unexpected_napi_ids, 1);
        memset(queues, 0, dispatcher->queue_count * sizeof *queues);
        chosen = 0;
    }
    queues[chosen] = id;
    return chosen;
}

unsigned dispatcher_choose(struct dispatcher *dispatcher, int descriptor, struct net_tally *tally)
{
    if (dispatcher->queues) {
        unsigned id = 0;
        socklen_t length = sizeof id;
        if (getsockopt(descriptor, SOL_SOCKET, SO_INCOMING_NAPI_ID, &id, &length) == 0 && id != 0)
            return by_receive_queue(dispatcher, id, tally);
        counter_add(&tally->round_robin_fallback, 1);
    }
    unsigned chosen = dispatcher->next;
    dispatcher->next = (chosen + 1) % dispatcher->workers;
    return chosen;
}
