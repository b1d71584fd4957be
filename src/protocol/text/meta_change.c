/* ms, md and ma. */
#include "protocol/text/meta_change.h"

#include "protocol/core/store.h"
#include "protocol/core/value.h"
#include "protocol/text/meta_flags.h"
#include "protocol/text/meta_reply.h"

#define TOO_MANY_FLAGS SLICE("CLIENT_ERROR options flags too long" CRLF)

/* Empty for a status that is an error. */
static inline struct slice code_of(enum cache_status status)
{
    switch (status) {
    case CACHE_OK:
        return SLICE("HD");
    case CACHE_NOT_STORED:
        return SLICE("NS");
    case CACHE_EXISTS:
        return SLICE("EX");
    case CACHE_NOT_FOUND:
        return SLICE("NF");
    default:
        return SLICE("");
    }
}

static void say_status(struct pass *pass, const struct request *request, enum cache_status status)
{
    if (code_of(status).length > 0)
        meta_say(pass, request, code_of(status));
    else
        say_line(pass, request, text_error_line(status));
}

static struct cache_cas cas_of(const struct meta_flags *flags)
{
    return (struct cache_cas){meta_has(flags, 'C'), flags->cas, flags->new_cas};
}

/* ---- ms ---- */

static void report_set(struct pass *pass, const struct request *request, enum cache_status status,
                       const struct cache_result *result)
{
    bool stored = status == CACHE_OK;
    if (stored && request->meta.quiet)
        return;
    if (unlikely(code_of(status).length == 0)) {
        say_line(pass, request, text_error_line(status));
        return;
    }
    char *out = put(reply_end(pass->reply), (struct slice){code_of(status).data, 2});
    for (size_t i = 0; i < request->meta.letter_count; i++) {
        char letter = request->meta.letters[i];
        if (letter == 'c')
            out = meta_put_number(out, letter, stored ? result->cas : 0);
        else if (letter == 's')
            out = meta_put_number(out, letter,
                                  stored ? result->value_length : request->store.value.length);
        else
            out = meta_put_echo(out, request, letter);
    }
    reply_commit(pass->reply, put(out, SLICE(CRLF)));
}

static inline bool choose_store_mode(const struct meta_flags *flags, struct cache_store *store)
{
    switch (meta_has(flags, 'M') ? flags->mode : 'S') {
    case 'S':
        store->mode = CACHE_SET;
        return true;
    case 'R':
        store->mode = CACHE_REPLACE;
        return true;
    case 'E':
        store->mode = CACHE_ADD;
        store->cas.compare = false;
        return true;
    case 'A':
    case 'P':
        store->mode = flags->mode == 'A' ? CACHE_APPEND : CACHE_PREPEND;
        store->cas.compare = flags->cas != 0;
        store->accept_older_cas = false;
        store->create = meta_has(flags, 'N');
        if (store->create)
            store->expiry = flags->vivify;
        return true;
    default:
        return false;
    }
}

/* ms <key> <bytes> <flag>* */
enum parsed meta_parse_set(struct pass *pass, struct request *request, const struct line *line,
                           unsigned variant)
{
    (void)variant;
    size_t length;
    if (unlikely(!word_to_length(line->words[2], &length)))
        return text_respond(request, TEXT_BAD_FORMAT);
    if (unlikely(line->words[1].length > CACHE_KEY_MAX))
        return text_refuse_value(request, TEXT_BAD_FORMAT, length);
    if (unlikely(line->count > META_WORDS_MAX))
        return text_refuse_value(request, TOO_MANY_FLAGS, length);

    struct meta_flags flags;
    struct slice error = meta_parse_flags(pass, request, line, 3, &flags);
    request->store = (struct cache_store){
        .value.length = length,
        .client_flags = flags.client_flags,
        .expiry = flags.expiry,
        .cas = cas_of(&flags),
        .accept_older_cas = meta_has(&flags, 'I'),
        .binary_key = meta_has(&flags, 'b'),
    };
    if (error.length == 0 && !choose_store_mode(&flags, &request->store))
        error = SLICE("CLIENT_ERROR invalid mode for ms M token" CRLF);
    if (error.length == 0 && meta_opaque_is_too_long(request))
        error = META_LONG_OPAQUE;
    if (unlikely(error.length > 0))
        return text_refuse_value(request, error, length);

    request->report = report_set;
    request->voids_old_value = true;
    request->serve = store_serve;
    return value_parse(pass, request);
}

/* ---- md ---- */

/* md and ma have one error line for every bad flag. */
static struct slice parse_flags_tersely(struct pass *pass, struct request *request,
                                        const struct line *line)
{
    if (line->words[1].length > CACHE_KEY_MAX)
        return TEXT_BAD_FORMAT;
    if (line->count > META_WORDS_MAX)
        return TOO_MANY_FLAGS;
    if (meta_parse_flags(pass, request, line, 2, &request->flags).length > 0)
        return SLICE("CLIENT_ERROR invalid or duplicate flag" CRLF);
    return SLICE("");
}

static enum parsed conclude(struct request *request, struct slice error, request_server *serve)
{
    if (error.length > 0)
        return text_respond(request, error);
    if (meta_opaque_is_too_long(request))
        return text_respond(request, META_LONG_OPAQUE);
    request->serve = serve;
    return PARSED_REQUEST;
}

static void serve_delete(struct pass *pass, const struct request *request)
{
    const struct meta_flags *flags = &request->flags;
    struct cache_delete removal = {
        .cas = cas_of(flags),
        .mark_stale = meta_has(flags, 'I'),
        .empty_value = meta_has(flags, 'x'),
        .set_expiry = meta_has(flags, 'I') && meta_has(flags, 'T'),
        .client_flags = flags->client_flags,
        .expiry = flags->expiry,
    };
    enum cache_status status = cache_delete(pass->worker, &request->key, &removal);
    if (status != CACHE_OK || !request->meta.quiet)
        say_status(pass, request, status);
}

/* md <key> <flag>* */
enum parsed meta_parse_delete(struct pass *pass, struct request *request, const struct line *line,
                              unsigned variant)
{
    (void)variant;
    return conclude(request, parse_flags_tersely(pass, request, line), serve_delete);
}

/* ---- ma ---- */

/* The expiry once the first `count` flags have acted, as they do in order, on a counter. */
static cache_expiry expiry_after(const struct request *request, size_t count, cache_expiry expiry,
                                 bool created)
{
    for (size_t i = 0; i < count; i++) {
        if (request->meta.letters[i] == 'T')
            expiry = request->flags.expiry;
        else if (request->meta.letters[i] == 'N' && created)
            expiry = request->flags.vivify;
    }
    return expiry;
}

static void say_number(struct pass *pass, const struct request *request,
                       const struct cache_result *result)
{
    char digits[U64_DIGITS_MAX];
    struct slice number = {digits, (size_t)(format_u64(digits, result->number) - digits)};
    bool with_value = meta_has(&request->flags, 'v');

    char *out = reply_end(pass->reply);
    out = with_value ? format_u64(put(out, SLICE("VA ")), number.length) : put(out, SLICE("HD"));
    for (size_t i = 0; i < request->meta.letter_count; i++) {
        char letter = request->meta.letters[i];
        if (letter == 'c')
            out = meta_put_number(out, letter, result->cas);
        else if (letter == 't')
            out =
                meta_put_ttl(pass, out, expiry_after(request, i, result->expiry, result->created));
        else
            out = meta_put_echo(out, request, letter);
    }
    out = put(out, SLICE(CRLF));
    if (with_value)
        out = put(put(out, number), SLICE(CRLF));
    reply_commit(pass->reply, out);
}

/* Only "t" before "T" needs this, and a change does not tell. */
static cache_expiry peek_expiry(struct pass *pass, const struct request *request)
{
    struct cache_view view;
    if (!cache_get(pass->worker, &request->key, CACHE_PEEK, &view))
        return CACHE_NEVER;
    cache_expiry expiry = view.expiry;
    cache_view_end(&view);
    return expiry;
}

static void serve_arithmetic(struct pass *pass, const struct request *request)
{
    const struct meta_flags *flags = &request->flags;
    struct cache_incr count = {
        .decrement = flags->mode == 'D' || flags->mode == '-',
        .delta = flags->delta,
        .cas = {flags->cas != 0, flags->cas, flags->new_cas},
        .create = meta_has(flags, 'N'),
        .initial = flags->initial,
        .initial_expiry = expiry_after(request, request->meta.letter_count, CACHE_NEVER, true),
        .set_expiry = meta_has(flags, 'T'),
        .expiry = flags->expiry,
        .binary_key = request->meta.base64,
    };
    bool needs_old_expiry = count.set_expiry && meta_has(flags, 't');
    cache_expiry old_expiry = needs_old_expiry ? peek_expiry(pass, request) : CACHE_NEVER;

    struct cache_result result;
    enum cache_status status = cache_incr(pass->worker, &request->key, &count, &result);
    if (status == CACHE_DEFERRED)
        return;
    if (status != CACHE_OK) {
        say_status(pass, request, status);
    } else if (!request->meta.quiet) {
        if (result.created || needs_old_expiry)
            result.expiry = result.created ? CACHE_NEVER : old_expiry;
        say_number(pass, request, &result);
    }
}

/* ma <key> <flag>* */
enum parsed meta_parse_arithmetic(struct pass *pass, struct request *request,
                                  const struct line *line, unsigned variant)
{
    (void)variant;
    struct slice error = parse_flags_tersely(pass, request, line);
    const struct meta_flags *flags = &request->flags;
    if (error.length == 0 && meta_has(flags, 'M') && !memchr("I+D-", flags->mode, 4))
        error = SLICE("CLIENT_ERROR invalid mode for ma M token" CRLF);
    return conclude(request, error, serve_arithmetic);
}
