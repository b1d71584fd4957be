/*
 * get, gets, gat, gats and touch.
 *
 * Each key of a get is a request of its own, so that a line of any length is batched, and can stop
 * for input or for room in the reply, just as a pipeline can.
 */
#include "protocol/text/get.h"

static ALWAYS_INLINE char *put_item(struct pass *pass, char *out, const struct request *request)
{
    struct cache_view view;
    if (!retrieve(pass, request, &view))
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
    out = put_value(pass, out, &view);
    cache_view_end(&view);
    return put(out, SLICE(CRLF));
}

static FLATTEN void serve_key(struct pass *pass, const struct request *request)
{
    reply_commit(pass->reply, put_item(pass, reply_end(pass->reply), request));
}

static FLATTEN void serve_last_key(struct pass *pass, const struct request *request)
{
    char *out = put_item(pass, reply_end(pass->reply), request);
    reply_commit(pass->reply, put(out, SLICE("END" CRLF)));
}

static void serve_list_end(struct pass *pass, const struct request *request)
{
    say_line(pass, request, SLICE("END" CRLF));
}

enum parsed text_parse_listed(struct pass *pass, struct request *request)
{
    enum {
        REACH = CACHE_KEY_MAX + sizeof CRLF - 1
    };
    while (pass->at < pass->end && *pass->at == ' ')
        pass->at++;
    size_t reach = MIN(pass_available(pass), REACH);
    const char *stop = line_find_break(pass->at, pass->at + reach);
    if (unlikely(!stop && reach < REACH))
        return PARSED_NOTHING;

    struct slice key = stop ? line_word(pass->at, stop) : (struct slice){pass->at, reach};
    if (unlikely(key.length > CACHE_KEY_MAX))
        return text_respond_and_skip(request, TEXT_BAD_FORMAT, SKIP_LINE);

    pass->at = stop + 1;
    request->serve = serve_key;
    request->retrieval = pass->session->listing;
    request->needs_value = true;
    if (*stop == '\n') {
        pass->session->state = SESSION_READY;
        request->serve = key.length > 0 ? serve_last_key : serve_list_end;
    }
    if (likely(key.length > 0))
        request_set_key(pass, request, key);
    return PARSED_REQUEST;
}

FLATTEN size_t text_parse_inner_keys(struct pass *pass, struct request *first, size_t room)
{
    const struct retrieval retrieval = pass->session->listing;
    struct cache_worker *worker = pass->worker;
    const char *at = pass->at;
    const char *end = pass->end;
    struct request *request = first;
    for (; request < first + room; request++) {
        const char *stop = line_find_break(at, end);
        if (!stop || *stop != ' ' || stop == at || stop - at > CACHE_KEY_MAX)
            break;
        request_begin(request, at, true);
        request->needs_value = true;
        request->serve = serve_key;
        request->retrieval = retrieval;
        cache_key_init(worker, &request->key, (struct slice){at, (size_t)(stop - at)});
        at = stop + 1;
    }
    pass->at = at;
    return (size_t)(request - first);
}

bool text_parse_lone_get(struct pass *pass, struct request *request)
{
    const struct slice name = SLICE("get ");
    if (!slice_starts_with((struct slice){pass->at, pass_available(pass)}, name))
        return false;
    const char *start = pass->at + name.length;
    const char *stop = line_find_break(start, start + MIN(pass->end - start, CACHE_KEY_MAX));
    if (!stop || *stop != '\n')
        return false;
    struct slice key = line_word(start, stop);
    if (key.length == 0)
        return false;

    pass->at = stop + 1;
    request_set_key(pass, request, key);
    request->retrieval = (struct retrieval){0};
    request->needs_value = true;
    request->serve = serve_last_key;
    return true;
}

/* Fills request->retrieval. Returns the word that precedes the keys, or NULL if it is bad. */
static inline const struct slice *parse_head(struct pass *pass, struct request *request,
                                             const struct line *line, unsigned variant)
{
    struct retrieval *retrieval = &request->retrieval;
    *retrieval = (struct retrieval){.with_cas = variant & WITH_CAS, .touch = variant & WITH_TOUCH};
    if (likely(!retrieval->touch))
        return &line->words[0];
    return word_to_expiry(pass->worker, line->words[1], &retrieval->expiry) ? &line->words[1]
                                                                            : NULL;
}

static enum parsed start_listing(struct pass *pass, struct request *request,
                                 const struct slice *head)
{
    pass->session->state = SESSION_LISTING;
    pass->session->listing = request->retrieval;
    pass->at = head->data + head->length;
    return text_parse_listed(pass, request);
}

enum parsed text_parse_get(struct pass *pass, struct request *request, const struct line *line,
                           unsigned variant)
{
    const struct slice *head = parse_head(pass, request, line, variant);
    if (unlikely(!head))
        return text_respond(request, TEXT_BAD_EXPTIME);

    const struct slice *key = head + 1;
    if (key == &line->words[line->count - 1] && likely(key->length <= CACHE_KEY_MAX)) {
        request_set_key(pass, request, *key);
        request->needs_value = true;
        request->serve = serve_last_key;
        return PARSED_REQUEST;
    }
    if (line_has_word_over(line_word(key->data, pass->at - 1), CACHE_KEY_MAX))
        return text_respond(request, TEXT_BAD_FORMAT);
    return start_listing(pass, request, head);
}

enum parsed text_parse_endless_get(struct pass *pass, struct request *request,
                                   const struct line *line, unsigned variant)
{
    const struct slice *head = parse_head(pass, request, line, variant);
    if (!head)
        return text_respond_and_skip(request, TEXT_BAD_EXPTIME, SKIP_LINE);
    return start_listing(pass, request, head);
}

static void serve_touch(struct pass *pass, const struct request *request)
{
    struct cache_view view;
    bool found = retrieve(pass, request, &view);
    if (found)
        cache_view_end(&view);
    say_line(pass, request, found ? SLICE("TOUCHED" CRLF) : SLICE("NOT_FOUND" CRLF));
}

enum parsed text_parse_touch(struct pass *pass, struct request *request, const struct line *line,
                             unsigned variant)
{
    (void)variant;
    if (line->words[1].length > CACHE_KEY_MAX)
        return text_respond(request, TEXT_BAD_FORMAT);
    request->retrieval = (struct retrieval){.touch = true};
    if (!word_to_expiry(pass->worker, line->words[2], &request->retrieval.expiry))
        return text_respond(request, TEXT_BAD_EXPTIME);
    request_set_key(pass, request, line->words[1]);
    request->serve = serve_touch;
    return PARSED_REQUEST;
}
