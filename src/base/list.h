/* A circular, doubly linked list whose nodes live inside its members. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* A node that is in no list points at itself. */
struct list_node {
    struct list_node *next;
    struct list_node *previous;
};

struct list {
    struct list_node ends; /* before the first member and after the last */
};

#define LIST_MEMBER(node, type, field) ((type *)(void *)((char *)(node)-offsetof(type, field)))

/* The body may remove the current member, and no other. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `at` is a name to declare */
#define LIST_EACH(at, list)                                                                    \
    for (struct list_node *at = (list)->ends.next, *at##_next = at->next; at != &(list)->ends; \
         at = at##_next, at##_next = at->next)
/* NOLINTEND(bugprone-macro-parentheses) */

static inline void list_node_init(struct list_node *node)
{
    node->next = node;
    node->previous = node;
}

static inline bool list_node_is_listed(const struct list_node *node)
{
    return node->next != node;
}

static inline void list_init(struct list *list)
{
    list_node_init(&list->ends);
}

static inline bool list_is_empty(const struct list *list)
{
    return !list_node_is_listed(&list->ends);
}

static inline size_t list_length(const struct list *list)
{
    size_t length = 0;
    LIST_EACH(node, list)
        length++;
    return length;
}

/* Does nothing to a node that is in no list. */
static inline void list_remove(struct list_node *node)
{
    node->previous->next = node->next;
    node->next->previous = node->previous;
    list_node_init(node);
}

static inline void list_append(struct list *list, struct list_node *node)
{
    node->previous = list->ends.previous;
    node->next = &list->ends;
    node->previous->next = node;
    list->ends.previous = node;
}

/* Returns NULL if the list is empty. */
static inline struct list_node *list_take_first(struct list *list)
{
    struct list_node *first = list->ends.next;
    if (first == &list->ends)
        return NULL;
    list->ends.next = first->next;
    first->next->previous = &list->ends;
    list_node_init(first);
    return first;
}

/* Moves every member of `from` to the end of `list`. */
static inline void list_append_all(struct list *list, struct list *from)
{
    if (list_is_empty(from))
        return;
    from->ends.next->previous = list->ends.previous;
    list->ends.previous->next = from->ends.next;
    from->ends.previous->next = &list->ends;
    list->ends.previous = from->ends.previous;
    list_init(from);
}
