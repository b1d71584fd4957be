/* One request and its reply, as a client saw them. */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "base/slice.h"

#define CLIENTS 8

#define COMMANDS(X)     \
    X(GET, "gets")      \
    X(SET, "set")       \
    X(ADD, "add")       \
    X(CAS, "cas")       \
    X(INCR, "incr")     \
    X(APPEND, "append") \
    X(TOUCH, "touch")   \
    X(DELETE, "delete") \
    X(FLUSH, "flush_all")

enum command {
#define X(name, word) name,
    COMMANDS(X)
#undef X
};

enum outcome {
    DONE,
    ABSENT,   /* the key had no item */
    DECLINED, /* it had one: add found it, cas found it changed, or incr found no number */
};

/* Stands for a value. It is a polynomial hash, so that appending needs no bytes. */
struct digest {
    uint64_t hash;
    uint64_t scale; /* the base to the power of the length */
};

struct operation {
    enum command command;
    unsigned key;
    unsigned client;
    enum outcome outcome;

    struct digest value; /* sent, or by a get received */
    uint64_t number;     /* what a value that is sent spells, or 0; incr's result */
    uint64_t cas;        /* sent, or by a get received */
    uint32_t flags;
    int32_t ttl;

    /* Real time orders operations. The server's clock, which the clients move, expires items. */
    int64_t sent_ns, answered_ns;
    int64_t sent_ms, answered_ms;
};

struct digest digest_of(struct slice value);
struct digest digest_join(struct digest first, struct digest second);

const char *command_word(enum command command);
void operation_print(const struct operation *operation, FILE *out);
