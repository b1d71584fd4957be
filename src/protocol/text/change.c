/* incr, decr and delete. */
#include "protocol/text/change.h"

static void serve_arithmetic(struct pass *pass, const struct request *request)
{
    struct cache_result result;
    enum cache_status status = cache_incr(pass->worker, &request->key, &request->count, &result);
    if (status == CACHE_DEFERRED)
        return;
    if (status == CACHE_OK) {
        char line[U64_DIGITS_MAX + sizeof CRLF];
        char *end = put(format_u64(line, result.number), SLICE(CRLF));
        say_line(pass, request, (struct slice){line, (size_t)(end - line)});
    } else if (status == CACHE_NOT_FOUND) {
        say_line(pass, request, SLICE("NOT_FOUND" CRLF));
    } else if (status == CACHE_NO_MEMORY) {
        say_line(pass, request, SLICE("SERVER_ERROR out of memory" CRLF));
    } else {
        say_line(pass, request, text_error_line(status));
    }
}

/* <command> <key> <delta> [noreply] */
enum parsed text_parse_arithmetic(struct pass *pass, struct request *request,
                                  const struct line *line, unsigned variant)
{
    if (line->words[1].length > CACHE_KEY_MAX)
        return text_respond(request, TEXT_BAD_FORMAT);
    request->count = (struct cache_incr){.decrement = variant & DOWNWARDS};
    if (!word_to_u64(line->words[2], &request->count.delta))
        return text_respond(request, SLICE("CLIENT_ERROR invalid numeric delta argument" CRLF));
    request_set_key(pass, request, line->words[1]);
    request->serve = serve_arithmetic;
    return PARSED_REQUEST;
}

static void serve_delete(struct pass *pass, const struct request *request)
{
    static const struct cache_delete outright;
    bool deleted = cache_delete(pass->worker, &request->key, &outright) == CACHE_OK;
    say_line(pass, request, deleted ? SLICE("DELETED" CRLF) : SLICE("NOT_FOUND" CRLF));
}

/* delete <key> [<number>] [noreply]. Old clients send the number; it no longer means anything. */
enum parsed text_parse_delete(struct pass *pass, struct request *request, const struct line *line,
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
    request_set_key(pass, request, line->words[1]);
    request->serve = serve_delete;
    return PARSED_REQUEST;
}
