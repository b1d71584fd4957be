/* The classic commands that change an item: the six storage commands, incr, decr and delete. */
#include "protocol/store.h"
#include "protocol/text.h"

struct slice text_error_line(enum cache_status status)
{
    switch (status) {
    case CACHE_NOT_NUMERIC:
        return SLICE("CLIENT_ERROR cannot increment or decrement non-numeric value" CRLF);
    case CACHE_TOO_LARGE:
        return SLICE("SERVER_ERROR object too large for cache" CRLF);
    default:
        return SLICE("SERVER_ERROR out of memory storing object" CRLF);
    }
}

static void report_store(struct run *run, const struct request *request, enum cache_status status,
                         const struct cache_result *result)
{
    (void)result;
    if (likely(status == CACHE_OK))
        text_say(run, request, SLICE("STORED" CRLF));
    else if (status == CACHE_NOT_STORED)
        text_say(run, request, SLICE("NOT_STORED" CRLF));
    else if (status == CACHE_EXISTS)
        text_say(run, request, SLICE("EXISTS" CRLF));
    else if (status == CACHE_NOT_FOUND)
        text_say(run, request, SLICE("NOT_FOUND" CRLF));
    else
        text_say(run, request, text_error_line(status));
}

/* <command> <key> <flags> <exptime> <bytes> [<cas>] [noreply] */
FLATTEN enum parsed text_parse_storage(struct run *run, struct request *request,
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
        !word_to_expiry(run->worker, words[3], &store->expiry) ||
        (store->cas.compare && !word_to_u64(words[5], &store->cas.expected)))
        return text_refuse_value(request, TEXT_BAD_FORMAT, store->value.length);

    request_set_key(run, request, words[1]);
    request->report = report_store;
    request->voids_old_value = variant == CACHE_SET;
    return store_parse_value(run, request);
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

bool text_parse_plain_set(struct run *run, struct request *request)
{
    const struct slice name = SLICE("set ");
    const struct slice quiet = SLICE(" noreply");
    /* With this much input after the key, nothing below need look out for its end. */
    const ptrdiff_t tail_max = sizeof " 999999999 999999999 999999999 noreply" CRLF - 1;
    ptrdiff_t key_room = run->end - run->at - (ptrdiff_t)name.length - tail_max;
    if (key_room <= 0 || memcmp(run->at, name.data, name.length) != 0)
        return false;
    const char *start = run->at + name.length;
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

    run->at = at + sizeof CRLF - 1;
    request->noreply = noreply;
    request->store = (struct cache_store){.mode = CACHE_SET,
                                          .value.length = length,
                                          .client_flags = flags,
                                          .expiry = cache_expiry_of(run->worker, exptime)};
    request_set_key(run, request, (struct slice){start, (size_t)(stop - start)});
    request->report = report_store;
    request->voids_old_value = true;
    return true;
}

static void serve_count(struct run *run, const struct request *request)
{
    struct cache_result result;
    enum cache_status status = cache_count(run->worker, &request->key, &request->count, &result);
    if (status == CACHE_OK) {
        char line[U64_DIGITS_MAX + sizeof CRLF];
        char *end = put(format_u64(line, result.number), SLICE(CRLF));
        text_say(run, request, (struct slice){line, (size_t)(end - line)});
    } else if (status == CACHE_NOT_FOUND) {
        text_say(run, request, SLICE("NOT_FOUND" CRLF));
    } else if (status == CACHE_NO_MEMORY) {
        text_say(run, request, SLICE("SERVER_ERROR out of memory" CRLF));
    } else {
        text_say(run, request, text_error_line(status));
    }
}

/* <command> <key> <delta> [noreply] */
enum parsed text_parse_count(struct run *run, struct request *request, const struct line *line,
                             unsigned variant)
{
    if (line->words[1].length > CACHE_KEY_MAX)
        return text_respond(request, TEXT_BAD_FORMAT);
    request->count = (struct cache_count){.decrement = variant & DOWNWARDS};
    if (!word_to_u64(line->words[2], &request->count.delta))
        return text_respond(request, SLICE("CLIENT_ERROR invalid numeric delta argument" CRLF));
    request_set_key(run, request, line->words[1]);
    request->serve = serve_count;
    return PARSED_REQUEST;
}

static void serve_delete(struct run *run, const struct request *request)
{
    static const struct cache_delete outright;
    bool deleted = cache_delete(run->worker, &request->key, &outright) == CACHE_OK;
    text_say(run, request, deleted ? SLICE("DELETED" CRLF) : SLICE("NOT_FOUND" CRLF));
}

/* delete <key> [<number>] [noreply]. Old clients send the number; it no longer means anything. */
enum parsed text_parse_delete(struct run *run, struct request *request, const struct line *line,
                              unsigned variant)
{
    (void)variant;
    size_t count = line->count - request->noreply;
    int64_t ignored;
    if (count > 3 || (count == 3 && !word_to_i64(line->words[2], &ignored))) {
        return text_respond(request, SLICE("CLIENT_ERROR bad command line format.  "
                                           "Usage: delete <key> [noreply]" CRLF));
    }
    if (line->words[1].length > CACHE_KEY_MAX)
        return text_respond(request, TEXT_BAD_FORMAT);
    request_set_key(run, request, line->words[1]);
    request->serve = serve_delete;
    return PARSED_REQUEST;
}
