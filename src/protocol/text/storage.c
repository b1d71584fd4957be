/* set, add, replace, append, prepend and cas. */
#include "protocol/text/storage.h"

#include "protocol/core/store.h"
#include "protocol/core/value.h"

static void report_store(struct pass *pass, const struct request *request, enum cache_status status,
                         const struct cache_result *result)
{
    (void)result;
    if (likely(status == CACHE_OK))
        say_line(pass, request, SLICE("STORED" CRLF));
    else if (status == CACHE_NOT_STORED)
        say_line(pass, request, SLICE("NOT_STORED" CRLF));
    else if (status == CACHE_EXISTS)
        say_line(pass, request, SLICE("EXISTS" CRLF));
    else if (status == CACHE_NOT_FOUND)
        say_line(pass, request, SLICE("NOT_FOUND" CRLF));
    else
        say_line(pass, request, text_error_line(status));
}

/* Completes a request whose `store` has been filled in. */
static inline void complete_store(struct pass *pass, struct request *request, struct slice key)
{
    request_set_key(pass, request, key);
    request->report = report_store;
    request->voids_old_value = request->store.mode == CACHE_SET && !request->store.cas.compare;
}

/* <command> <key> <flags> <exptime> <bytes> [<cas>] [noreply] */
FLATTEN enum parsed text_parse_storage(struct pass *pass, struct request *request,
                                       const struct line *line, unsigned variant)
{
    const struct slice *words = line->words;
    struct cache_store *store = &request->store;
    *store = (struct cache_store){
        .mode = (enum cache_store_mode)(variant & ~(unsigned)WITH_CAS),
        .cas.compare = variant & WITH_CAS,
    };
    if (!word_to_length(words[4], &store->value.length))
        return text_respond(request, TEXT_BAD_FORMAT);
    if (words[1].length > CACHE_KEY_MAX || !word_to_u32(words[2], &store->client_flags) ||
        !word_to_expiry(pass->worker, words[3], &store->expiry) ||
        (store->cas.compare && !word_to_u64(words[5], &store->cas.expected)))
        return text_refuse_value(request, TEXT_BAD_FORMAT, store->value.length);

    complete_store(pass, request, words[1]);
    request->serve = store_serve;
    return value_parse(pass, request);
}

/* As store_serve(), with the whole of the engine's path inlined. */
static FLATTEN void serve_plain_set(struct pass *pass, const struct request *request)
{
    enum cache_status status = cache_set(pass->worker, &request->key, &request->store, NULL);
    if (likely(status != CACHE_DEFERRED))
        report_store(pass, request, status, NULL);
}

/* Reads one to nine digits. Returns what follows them, or NULL if there are none. */
static inline const char *take_number(const char *at, uint32_t *number)
{
    int count = 0;
    *number = 0;
#pragma GCC unroll 9
    for (; count < 9; count++) {
        unsigned digit = (unsigned)(unsigned char)at[count] - '0';
        if (digit > 9)
            break;
        *number = *number * 10 + digit;
    }
    return count > 0 ? at + count : NULL;
}

bool text_parse_plain_set(struct pass *pass, struct request *request)
{
    const struct slice name = SLICE("set ");
    const struct slice quiet = SLICE(" noreply");
    /* With this much input after the key, nothing below need look out for its end. */
    const ptrdiff_t tail_max = sizeof " 999999999 999999999 999999999 noreply" CRLF - 1;
    ptrdiff_t key_room = pass->end - pass->at - (ptrdiff_t)name.length - tail_max;
    if (key_room <= 0 || memcmp(pass->at, name.data, name.length) != 0)
        return false;
    const char *start = pass->at + name.length;
    const char *stop = line_find_break(start, start + MIN(key_room, CACHE_KEY_MAX));
    if (!stop || stop == start)
        return false;

    uint32_t flags, exptime, length;
    const char *at = *stop == ' ' ? take_number(stop + 1, &flags) : NULL;
    at = at && *at == ' ' ? take_number(at + 1, &exptime) : NULL;
    at = at && *at == ' ' ? take_number(at + 1, &length) : NULL;
    if (!at)
        return false;
    bool noreply = memcmp(at, quiet.data, quiet.length) == 0;
    at += noreply ? quiet.length : 0;
    if (memcmp(at, CRLF, sizeof CRLF - 1) != 0)
        return false;

    pass->at = at + sizeof CRLF - 1;
    request->noreply = noreply;
    request->store = (struct cache_store){.mode = CACHE_SET,
                                          .value.length = length,
                                          .client_flags = flags,
                                          .expiry = cache_expiry_of(pass->worker, exptime)};
    complete_store(pass, request, (struct slice){start, (size_t)(stop - start)});
    request->serve = serve_plain_set;
    return true;
}
