/*
 * get, gets, gat, gats and touch.
 *
 * Each key of a get is a request of its own, so that a line of any length is batched, and can stop
 * for input or for room in the reply, just as a pipeline can.
 */
#include "protocol/text.h"

static ALWAYS_INLINE char *put_item(struct run *run, char *out, const struct request *request)
{
    struct cache_view view;
    if (!retrieve(run, request, &view))
        return out;
    out = put(out, SLICE("VALUE "));
    out = copy_key(out, request->key.name);
    *out++ = ' ';
    out = format_u64(out, view.client_flags);
    *out++ = ' ';
    out = format_u64(out, view.value_length);
    if (request->retrieval.with_cas) {
        *out++ = ' ';
        out = format_u64(out, view.cas);
    }
    out = put(out, SLICE(CRLF));
    out = put_value(run, out, &view);
    cache_view_end(run->worker, &view);
    return put(out, SLICE(CRLF));
}

static FLATTEN void serve_key(struct run *run, const struct request *request)
{
    reply_commit(run->reply, put_item(run, reply_end(run->reply), request));
}

static FLATTEN void serve_last_key(struct run *run, const struct request *request)
{
    char *out = put_item(run, reply_end(run->reply), request);
    reply_commit(run->reply, put(out, SLICE("END" CRLF)));
}

static void serve_list_end(struct run *run, const struct request *request)
{
    text_say(run, request, SLICE("END" CRLF));
}

enum parsed text_parse_listed(struct run *run, struct request *request)
{
    enum {
        REACH = CACHE_KEY_MAX + sizeof CRLF - 1
    };
    while (run->at < run->end && *run->at == ' ')
        run->at++;
    size_t reach = MIN(run_available(run), REACH);
    const char *stop = line_find_break(run->at, run->at + reach);
    if (unlikely(!stop && reach < REACH))
        return PARSED_NOTHING;

    struct slice key = stop ? line_word(run->at, stop) : (struct slice){run->at, reach};
    if (unlikely(key.length > CACHE_KEY_MAX))
        return text_respond_and_skip(request, TEXT_BAD_FORMAT, SKIP_LINE);

    run->at = stop + 1;
    request->serve = serve_key;
    request->retrieval = run->session->listing;
    if (*stop == '\n') {
        run->session->state = SESSION_READY;
        request->serve = key.length > 0 ? serve_last_key : serve_list_end;
    }
    if (likely(key.length > 0))
        request_set_key(run, request, key);
    return PARSED_REQUEST;
}

bool text_parse_lone_get(struct run *run, struct request *request)
{
    const struct slice name = SLICE("get ");
    if (!slice_starts_with((struct slice){run->at, run_available(run)}, name))
        return false;
    const char *start = run->at + name.length;
    const char *stop = line_find_break(start, start + MIN(run->end - start, CACHE_KEY_MAX));
    if (!stop || *stop != '\n')
        return false;
    struct slice key = line_word(start, stop);
    if (key.length == 0)
        return false;

    run->at = stop + 1;
    request_set_key(run, request, key);
    request->retrieval = (struct retrieval){0};
    request->serve = serve_last_key;
    return true;
}

/* Fills request->retrieval. Returns the word that precedes the keys, or NULL if it is bad. */
static inline const struct slice *parse_head(struct run *run, struct request *request,
                                             const struct line *line, unsigned variant)
{
    struct retrieval *retrieval = &request->retrieval;
    *retrieval = (struct retrieval){.with_cas = variant & WITH_CAS, .touch = variant & WITH_TOUCH};
    if (likely(!retrieval->touch))
        return &line->words[0];
    return word_to_expiry(run->worker, line->words[1], &retrieval->expiry) ? &line->words[1] : NULL;
}

static enum parsed start_listing(struct run *run, struct request *request, const struct slice *head)
{
    run->session->state = SESSION_LISTING;
    run->session->listing = request->retrieval;
    run->at = head->data + head->length;
    return text_parse_listed(run, request);
}

enum parsed text_parse_get(struct run *run, struct request *request, const struct line *line,
                           unsigned variant)
{
    const struct slice *head = parse_head(run, request, line, variant);
    if (unlikely(!head))
        return text_respond(request, TEXT_BAD_EXPTIME);

    const struct slice *key = head + 1;
    if (key == &line->words[line->count - 1] && likely(key->length <= CACHE_KEY_MAX)) {
        request_set_key(run, request, *key);
        request->serve = serve_last_key;
        return PARSED_REQUEST;
    }
    if (line_has_word_over(line_word(key->data, run->at - 1), CACHE_KEY_MAX))
        return text_respond(request, TEXT_BAD_FORMAT);
    return start_listing(run, request, head);
}

enum parsed text_parse_endless_get(struct run *run, struct request *request,
                                   const struct line *line, unsigned variant)
{
    const struct slice *head = parse_head(run, request, line, variant);
    if (!head)
        return text_respond_and_skip(request, TEXT_BAD_EXPTIME, SKIP_LINE);
    return start_listing(run, request, head);
}

static void serve_touch(struct run *run, const struct request *request)
{
    struct cache_view view;
    bool found = retrieve(run, request, &view);
    if (found)
        cache_view_end(run->worker, &view);
    text_say(run, request, found ? SLICE("TOUCHED" CRLF) : SLICE("NOT_FOUND" CRLF));
}

enum parsed text_parse_touch(struct run *run, struct request *request, const struct line *line,
                             unsigned variant)
{
    (void)variant;
    if (line->words[1].length > CACHE_KEY_MAX)
        return text_respond(request, TEXT_BAD_FORMAT);
    request->retrieval = (struct retrieval){.touch = true};
    if (!word_to_expiry(run->worker, line->words[2], &request->retrieval.expiry))
        return text_respond(request, TEXT_BAD_EXPTIME);
    request_set_key(run, request, line->words[1]);
    request->serve = serve_touch;
    return PARSED_REQUEST;
}
