/* A client that sends random pipelines in the text protocol, and records what became of them. */
#pragma once

#include "base/clock.h"
#include "linearizable/checker.h"

#define KEYS 16384
#define CONTESTED_KEYS 16

struct client {
    /* Set these, and zero the rest. */
    unsigned number;
    uint64_t seed;
    const char *socket_path;
    struct manual_clock *clock; /* the server's */
    struct record *record;      /* to be filled up to its count */

    int socket;
    FILE *replies;
    uint32_t values_made;
    unsigned last_hit_key;
    uint64_t last_hit_cas;
};

/*
 * Runs CLIENTS threads like `model`, each with its own number, seed and record. A client aborts at
 * a reply that is never allowed, such as a refusal.
 */
void clients_run(struct record *records, struct client model);
