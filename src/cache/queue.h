/* One of a class's four queues: a doubly linked list of items, with a lock of its own (rule T4). */
#pragma once

#include "base/counter.h"
#include "cache/pieces.h"
#include "cache/scout.h"

struct queue {
    /* On a line of its own, or a thread that spins on it would slow the one that holds it. */
    _Alignas(CACHE_LINE) struct lock lock;
    _Alignas(CACHE_LINE) item_ref head; /* the newest */
    item_ref tail;

    /* Written under the lock, and read without it as hints. */
    _Atomic uint32_t tail_stamp; /* when the tail was last looked at; it may have been read since */
    counter items;
    counter weight; /* chunks, or in LARGE_CLASS pieces */

    struct scouts scouts;
};

/* Reads only what cannot change while the item is queued. */
static inline uint64_t queue_weight_of(unsigned class_id, const struct item *item)
{
    return class_id == LARGE_CLASS ? pieces_for(item_chained_length(item)) : 1;
}

/* ---- Under the queue's lock ---- */

static inline void queue_note_tail(struct queue *queue, const struct slabs *slabs)
{
    if (queue->tail)
        store_relaxed(&queue->tail_stamp, load_relaxed(&item_at(slabs, queue->tail)->stamp));
}

/* The link that leads to `item` from its newer side, and from its older side. */

static inline item_ref *link_from_newer(struct queue *queue, const struct slabs *slabs,
                                        const struct item *item)
{
    return item->newer ? &item_at(slabs, item->newer)->older : &queue->head;
}

static inline item_ref *link_from_older(struct queue *queue, const struct slabs *slabs,
                                        const struct item *item)
{
    return item->older ? &item_at(slabs, item->older)->newer : &queue->tail;
}

/* Makes the neighbours that `item` names point at it. */
static inline void queue_splice(struct queue *queue, const struct slabs *slabs, item_ref ref,
                                const struct item *item)
{
    *link_from_newer(queue, slabs, item) = ref;
    *link_from_older(queue, slabs, item) = ref;
}

/* Items being pushed onto a queue's head. The queue is whole again after queue_end_pushing(). */
struct pushing {
    item_ref head;
    item_ref *link; /* that will lead to the next item from its older side */
    uint64_t items, weight;
};

static inline struct pushing queue_begin_pushing(struct queue *queue, const struct slabs *slabs)
{
    return (struct pushing){.head = queue->head,
                            .link =
                                queue->head ? &item_at(slabs, queue->head)->newer : &queue->tail};
}

static inline void queue_push(struct pushing *pushing, unsigned class_id, item_ref ref,
                              struct item *item)
{
    item->older = pushing->head;
    *pushing->link = ref;
    pushing->head = ref;
    pushing->link = &item->newer;
    pushing->items++;
    pushing->weight += queue_weight_of(class_id, item);
}

static inline void queue_end_pushing(struct queue *queue, const struct slabs *slabs,
                                     const struct pushing *pushing)
{
    bool was_empty = queue->head == NO_ITEM;
    *pushing->link = NO_ITEM;
    queue->head = pushing->head;
    counter_add(&queue->items, pushing->items);
    counter_add(&queue->weight, pushing->weight);
    if (was_empty)
        queue_note_tail(queue, slabs);
}

static inline void queue_push_oldest(struct queue *queue, const struct slabs *slabs,
                                     unsigned class_id, item_ref ref, struct item *item)
{
    item->newer = queue->tail;
    item->older = NO_ITEM;
    queue_splice(queue, slabs, ref, item);
    counter_add(&queue->items, 1);
    counter_add(&queue->weight, queue_weight_of(class_id, item));
    queue_note_tail(queue, slabs);
}

/* Items being kept or dropped, from the tail up. The queue is whole after queue_end_sifting(). */
struct sifting {
    item_ref kept;  /* the latest */
    item_ref *link; /* that will lead to the next one kept, from its older side */
};

static inline struct sifting queue_begin_sifting(struct queue *queue)
{
    return (struct sifting){.link = &queue->tail};
}

static inline void queue_keep(struct sifting *sifting, struct chunk chunk)
{
    chunk.item->older = sifting->kept;
    *sifting->link = chunk.ref;
    *sifting = (struct sifting){chunk.ref, &chunk.item->newer};
}

static inline void queue_drop(struct queue *queue, unsigned class_id, const struct item *item)
{
    counter_subtract(&queue->items, 1);
    counter_subtract(&queue->weight, queue_weight_of(class_id, item));
}

/* `rest` is the oldest item that was neither kept nor dropped. */
static inline void queue_end_sifting(struct queue *queue, const struct slabs *slabs,
                                     const struct sifting *sifting, item_ref rest)
{
    *sifting->link = rest;
    *(rest ? &item_at(slabs, rest)->older : &queue->head) = sifting->kept;
    queue_note_tail(queue, slabs);
}

static inline void queue_remove(struct queue *queue, const struct slabs *slabs, unsigned class_id,
                                struct item *item)
{
    *link_from_newer(queue, slabs, item) = item->older;
    *link_from_older(queue, slabs, item) = item->newer;
    queue_drop(queue, class_id, item);
    if (item->older == NO_ITEM)
        queue_note_tail(queue, slabs);
}
