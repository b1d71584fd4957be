/* What differs between the protocols: how a request is written and how its reply is checked. */
#pragma once

#include "common/dataset.h"

/* One key's part in a request. A multiget is a run of these. */
struct operation {
    struct key key;
    uint32_t value_length;
    uint32_t ttl; /* a get has one too, for the set that may follow its miss */
    bool is_set;
    bool starts_request;
    bool ends_request;
    int64_t due_ns; /* its latency counts from here */
};

static inline struct value value_for(const struct operation *operation,
                                     const struct dataset *dataset)
{
    return value_of(dataset, &operation->key, operation->value_length);
}

enum verdict {
    VERDICT_HIT,
    VERDICT_MISS,
    VERDICT_STORED,
    VERDICT_REFUSED,
    VERDICT_INCOMPLETE, /* right so far */
    VERDICT_WRONG,
};

/* No operation takes more than this on the wire, its value aside. */
#define OPERATION_OVERHEAD_MAX 128

struct dialect {
    const char *name;
    bool has_multiget;
    /* Each returns the end of what it wrote. */
    char *(*put_get)(char *out, const struct operation *get);
    char *(*put_set)(char *out, const struct operation *set, const struct dataset *dataset);
    /* Each takes from `input` what it has looked at. */
    enum verdict (*check_get)(struct slice *input, const struct operation *get,
                              const struct dataset *dataset);
    enum verdict (*check_set)(struct slice *input, const struct operation *set);
};

extern const struct dialect text_dialect;
extern const struct dialect meta_dialect;
extern const struct dialect binary_dialect;
