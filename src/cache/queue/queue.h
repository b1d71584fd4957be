/* One of a class's four queues: a doubly linked list of items, with a lock of its own (rule T4). */
#pragma once

#include "base/counter.h"
#include "cache/memory/pieces.h"
#include "cache/queue/scouts.h"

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

static inline uint64_t queue_items(const struct queue *queue)
{
    return counter_read(&queue->items);
}

static inline uint64_t queue_weight(const struct queue *queue)
{
    return counter_read(&queue->weight);
}

/* Of the tail, when it was last looked at. */
static inline uint32_t queue_age(const struct queue *queue, struct stamps stamps)
{
    return stamp_age(load_relaxed(&queue->tail_stamp), stamps);
}

/* ---- Under the queue's lock ---- */

static inline void queue_note_tail(struct queue *queue, const struct pages *pages)
{
    if (queue->tail)
        store_relaxed(&queue->tail_stamp, load_relaxed(&item_at(pages, queue->tail)->stamp));
}

/* The pointer that leads to `item` from its newer side, and from its older side. */

static inline item_ref *pointer_from_newer(struct queue *queue, const struct pages *pages,
                                           const struct item *item)
{
    return item->newer ? &item_at(pages, item->newer)->older : &queue->head;
}

static inline item_ref *pointer_from_older(struct queue *queue, const struct pages *pages,
                                           const struct item *item)
{
    return item->older ? &item_at(pages, item->older)->newer : &queue->tail;
}

/* Makes the neighbours that `item` names point at it. */
static inline void queue_splice(struct queue *queue, const struct pages *pages, item_ref ref,
                                const struct item *item)
{
    *pointer_from_newer(queue, pages, item) = ref;
    *pointer_from_older(queue, pages, item) = ref;
}

/* Items being pushed onto a queue's head. The queue is whole again after queue_push_end(). */
struct queue_pusher {
    item_ref head;
    item_ref *pointer; /* that will lead to the next item from its older side */
    uint64_t items, weight;
};

static inline struct queue_pusher queue_push_begin(struct queue *queue, const struct pages *pages)
{
    return (struct queue_pusher){.head = queue->head,
                                 .pointer = queue->head ? &item_at(pages, queue->head)->newer
                                                        : &queue->tail};
}

static inline void queue_push(struct queue_pusher *pusher, unsigned class_id, item_ref ref,
                              struct item *item)
{
    item->older = pusher->head;
    *pusher->pointer = ref;
    pusher->head = ref;
    pusher->pointer = &item->newer;
    pusher->items++;
    pusher->weight += queue_weight_of(class_id, item);
}

static inline void queue_push_end(struct queue *queue, const struct pages *pages,
                                  const struct queue_pusher *pusher)
{
    bool was_empty = queue->head == NO_ITEM;
    *pusher->pointer = NO_ITEM;
    queue->head = pusher->head;
    counter_add(&queue->items, pusher->items);
    counter_add(&queue->weight, pusher->weight);
    if (was_empty)
        queue_note_tail(queue, pages);
}

static inline void queue_push_oldest(struct queue *queue, const struct pages *pages,
                                     unsigned class_id, item_ref ref, struct item *item)
{
    item->newer = queue->tail;
    item->older = NO_ITEM;
    queue_splice(queue, pages, ref, item);
    counter_add(&queue->items, 1);
    counter_add(&queue->weight, queue_weight_of(class_id, item));
    queue_note_tail(queue, pages);
}

/* Items being kept or dropped, from the tail up. The queue is whole after queue_filter_end(). */
struct queue_filter {
    item_ref kept;     /* the latest */
    item_ref *pointer; /* that will lead to the next one kept, from its older side */
};

static inline struct queue_filter queue_filter_begin(struct queue *queue)
{
    return (struct queue_filter){.pointer = &queue->tail};
}

static inline void queue_keep(struct queue_filter *filter, struct chunk chunk)
{
    chunk.item->older = filter->kept;
    *filter->pointer = chunk.ref;
    *filter = (struct queue_filter){chunk.ref, &chunk.item->newer};
}

static inline void queue_drop(struct queue *queue, unsigned class_id, const struct item *item)
{
    counter_subtract(&queue->items, 1);
    counter_subtract(&queue->weight, queue_weight_of(class_id, item));
}

/* `rest` is the oldest item that was neither kept nor dropped. */
static inline void queue_filter_end(struct queue *queue, const struct pages *pages,
                                    const struct queue_filter *filter, item_ref rest)
{
    *filter->pointer = rest;
    *(rest ? &item_at(pages, rest)->older : &queue->head) = filter->kept;
    queue_note_tail(queue, pages);
}

static inline void queue_remove(struct queue *queue, const struct pages *pages, unsigned class_id,
                                struct item *item)
{
    *pointer_from_newer(queue, pages, item) = item->older;
    *pointer_from_older(queue, pages, item) = item->newer;
    queue_drop(queue, class_id, item);
    if (item->older == NO_ITEM)
        queue_note_tail(queue, pages);
}
