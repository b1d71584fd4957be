/*
 * A request between being parsed and being served.
 *
 * Parsing only describes: errors too become requests, so that every reply is written in order. A
 * parser sets `serve` and the fields which that function reads. The rest are left uninitialised.
 */
#pragma once

#include "cache/cache.h"
#include "protocol/syntax/packet.h"

struct request;
struct pass;

typedef void request_server(struct pass *pass, const struct request *request);
/* Words the outcome of a store. `result` is meaningful only with CACHE_OK. */
typedef void store_reporter(struct pass *pass, const struct request *request,
                            enum cache_status status, const struct cache_result *result);

/* How each key of a get, or the one key of a touch, is to be read. */
struct retrieval {
    bool with_cas;
    bool touch;
    cache_expiry expiry; /* if `touch` */
};

#define META_FLAGS_MAX 17
#define META_OPAQUE_MAX 31

/* What the flags of a meta command ask for. */
struct meta_flags {
    uint64_t given;        /* a bit for each letter: see meta_has() */
    uint64_t cas;          /* C */
    uint64_t new_cas;      /* E */
    uint64_t delta;        /* D */
    uint64_t initial;      /* J */
    uint32_t client_flags; /* F */
    cache_expiry expiry;   /* T */
    cache_expiry vivify;   /* N */
    cache_expiry recache;  /* R */
    char mode;             /* M */
};

/* What a meta reply needs from its request. It points into no input, so it outlasts an upload. */
struct meta_echo {
    bool quiet;
    bool base64;
    uint8_t letter_count;
    uint8_t opaque_length;
    char letters[META_FLAGS_MAX]; /* in the order given */
    char opaque[META_OPAQUE_MAX];
};

/* A request that is answered without looking at any item. */
struct refusal {
    struct slice line; /* text */
    uint16_t status;   /* binary */
    bool close;
    uint64_t skip; /* bytes that follow the request and are to be swallowed */
};

struct sasl_message {
    bool starts; /* else it is a later step */
    struct slice mechanism;
    struct slice input;
};

struct request {
    /* Where to take up again if this request has to wait for the next pass. */
    const char *start;
    bool in_list; /* it continues a get line */

    bool noreply;         /* classic text only: say nothing, even on failure */
    bool needs_value;     /* of its key's item, which may have to be read from flash */
    bool voids_old_value; /* a store that is refused must not leave the old value to be read */
    request_server *serve;
    store_reporter *report;
    struct cache_key key; /* of length 0 if there is none */

    union {
        struct retrieval retrieval;
        struct cache_store store; /* value.data is NULL if the value is not all in the input */
        struct cache_delete removal;
        struct cache_incr count;
        struct meta_flags flags;
        struct refusal refusal;
        struct sasl_message sasl;
        struct slice text; /* a line for the host, a stat's name, or credentials */
        cache_expiry flush_time;
        uint32_t verbosity;
    };
    union {
        struct meta_echo meta;
        struct packet_echo packet;
    };
};

/* Sets what every request has, before its parser does the rest. */
static inline void request_begin(struct request *request, const char *start, bool in_list)
{
    request->start = start;
    request->in_list = in_list;
    request->noreply = false;
    request->needs_value = false;
    request->key.name.length = 0;
}
