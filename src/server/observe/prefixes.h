/*
 * `stats detail`: requests counted by the part of their key before a delimiter.
 *
 * Clients choose the prefixes, so only the first PREFIXES_MAX get counts. Any thread may call any
 * function, under any other lock.
 */
#pragma once

#include "cache/event.h"

#define PREFIXES_MAX 4096

struct prefix {
    uint64_t gets;
    uint64_t hits;
    uint64_t sets;
    uint64_t deletes;
    uint8_t length;
    char name[CACHE_KEY_MAX];
};

struct prefixes;

/* Counting starts off, and takes no memory until it is first on. NULL if memory is short. */
struct prefixes *prefixes_open(char delimiter);
/* Accepts NULL. */
void prefixes_close(struct prefixes *prefixes);

/* Turning it off keeps the counts. False if memory is short. */
bool prefixes_enable(struct prefixes *prefixes, bool enabled);
bool prefixes_enabled(const struct prefixes *prefixes);
/* The kinds of cache event that prefixes_count() needs now, as a set of bits. */
unsigned prefixes_events_wanted(const struct prefixes *prefixes);

void prefixes_count(struct prefixes *prefixes, const struct cache_event *event);
void prefixes_reset(struct prefixes *prefixes);

/* Prefixes are numbered from 0 in the order that they were first seen. False past the last. */
bool prefixes_get(struct prefixes *prefixes, size_t number, struct prefix *prefix);
/* Requests that went uncounted because there was no room for their prefix. */
uint64_t prefixes_overflows(struct prefixes *prefixes);
