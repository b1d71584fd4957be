/* A circular list whose links live inside its members. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* A list's head, or a member's place in it. A link that is in no list points at itself. */
struct link {
    struct link *next;
    struct link *previous;
};

#define LINK_OWNER(link, type, field) ((type *)(void *)((char *)(link)-offsetof(type, field)))

/* The body may remove the current member, and no other. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `at` is a name to declare */
#define LIST_EACH(at, list)                                                   \
    for (struct link *at = (list)->next, *at##_next = at->next; at != (list); \
         at = at##_next, at##_next = at->next)
/* NOLINTEND(bugprone-macro-parentheses) */

static inline void link_init(struct link *link)
{
    link->next = link;
    link->previous = link;
}

static inline bool link_is_listed(const struct link *link)
{
    return link->next != link;
}

static inline bool list_is_empty(const struct link *list)
{
    return list->next == list;
}

/* Does nothing to a link that is in no list. */
static inline void link_remove(struct link *link)
{
    link->previous->next = link->next;
    link->next->previous = link->previous;
    link_init(link);
}

static inline void list_append(struct link *list, struct link *link)
{
    link->previous = list->previous;
    link->next = list;
    list->previous->next = link;
    list->previous = link;
}

/* Returns NULL if the list is empty. */
static inline struct link *list_take_first(struct link *list)
{
    struct link *first = list->next;
    if (first == list)
        return NULL;
    list->next = first->next;
    first->next->previous = list;
    link_init(first);
    return first;
}

/* Moves every member of `from` to the end of `list`. */
static inline void list_append_all(struct link *list, struct link *from)
{
    if (list_is_empty(from))
        return;
    from->next->previous = list->previous;
    list->previous->next = from->next;
    from->previous->next = list;
    list->previous = from->previous;
    link_init(from);
}
