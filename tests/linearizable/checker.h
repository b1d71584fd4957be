/*
 * Proves each key's history linearizable: there is one order of its operations that the model
 * allows, that keeps each client's own order, and in which none comes before another that had been
 * answered when it was sent. A flush belongs to every key's history.
 */
#pragma once

#include "linearizable/operation.h"

/* One client's operations, in the order in which it sent them. */
struct record {
    struct operation *operations;
    size_t count;
};

/* Keys are below `keys`. A history with no such order is described on `report`, if that is set. */
bool is_linearizable(const struct record records[CLIENTS], unsigned keys, FILE *report);
