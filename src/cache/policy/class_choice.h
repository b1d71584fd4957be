/* Which class gives up memory. */
#pragma once

#include "cache/policy/lru.h"

/* Whom to evict from: only items at least `min_age` old. */
struct victim {
    struct lru *lru; /* NULL if there is nobody */
    uint32_t min_age;
    uint32_t min_age_if_was_warm;
};

/* Some of one arena's classes. */
struct class_set {
    struct lru *lrus; /* by class */
    uint64_t classes;
    uint64_t arena_bytes;
};

/*
 * `needy` is the class that wants the memory, or NULL if it is to go back to the system. `home` is
 * of its arena. `foreign`, which may be empty, is of another, and pays only if it is clearly idler.
 */
struct victim class_choice(const struct cache_tuning *tuning, struct stamps stamps,
                           struct lru *needy, struct class_set home, struct class_set foreign);
