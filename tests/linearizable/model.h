/*
 * What one key may do, an operation at a time. It may forget its item at any moment, and then the
 * item is gone for good. Nothing else is excused.
 */
#pragma once

#include "linearizable/operation.h"

/* All zeros while the key is absent. It has no padding, so that its bytes can be hashed. */
struct model {
    struct digest value;
    uint64_t number; /* 0 if the value is not one */
    uint64_t flags;
    uint64_t cas;        /* 0 until a get has shown it */
    uint64_t former_cas; /* the last that was shown before the value changed */
    int64_t deadline_ms; /* the latest at which it can expire */
};

/* Returns whether the operation's outcome was possible. If so, `model` is the state after it. */
bool model_apply(struct model *model, const struct operation *operation);
