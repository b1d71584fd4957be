/* mg and me. */
#include "protocol/text/meta_get.h"

#include <inttypes.h>
#include <stdio.h>

#include "cache/tier.h"
#include "protocol/base64.h"
#include "protocol/text/meta_flags.h"
#include "protocol/text/meta_reply.h"

/* A key goes back in the form in which it was stored, unless that would break the line. */
static bool needs_base64(const struct request *request, const struct cache_view *view)
{
    struct slice key = request->key.name;
    if (view->binary_key || !request->meta.base64)
        return view->binary_key;
    for (size_t i = 0; i < key.length; i++) {
        if ((unsigned char)key.data[i] <= ' ')
            return true;
    }
    return false;
}

/* ---- mg ---- */

struct hit {
    struct cache_view view;
    bool vivified; /* this request created the item */
    bool won;      /* this client is the one to recache it */
};

static bool expires_before(const struct pass *pass, cache_expiry expiry, cache_expiry limit)
{
    return expiry != CACHE_NEVER &&
           cache_seconds_left(pass->worker, expiry) < cache_seconds_left(pass->worker, limit);
}

/* Flags act in the order given: "t T30" returns the old TTL, and "T30 t" the new one. */
static inline char *apply_flags(struct pass *pass, char *out, const struct request *request,
                                struct hit *hit)
{
    struct cache_view *view = &hit->view;
    const struct meta_flags *flags = &request->flags;
    cache_expiry expiry = hit->vivified ? CACHE_NEVER : view->expiry;
    for (size_t i = 0; i < request->meta.letter_count; i++) {
        char letter = request->meta.letters[i];
        switch (letter) {
        case 'c':
            out = meta_put_number(out, letter, view->cas);
            break;
        case 'f':
            out = meta_put_number(out, letter, view->client_flags);
            break;
        case 'h':
            out = meta_put_number(out, letter, view->fetched);
            break;
        case 'k':
            out = meta_put_key(out, request->key.name, needs_base64(request, view));
            break;
        case 'l':
            out = meta_put_number(out, letter, view->idle_seconds);
            break;
        case 's':
            out = meta_put_number(out, letter, view->value_length);
            break;
        case 't':
            out = meta_put_ttl(pass, out, expiry);
            break;
        case 'N':
            expiry = hit->vivified ? flags->vivify : expiry;
            break;
        case 'O':
            out = meta_put_echo(out, request, letter);
            break;
        case 'R':
            hit->won |= !view->recache_claimed && expires_before(pass, expiry, flags->recache);
            break;
        case 'T':
            expiry = flags->expiry;
            break;
        default:
            break;
        }
    }
    if (expiry != view->expiry)
        cache_view_set_expiry(pass->worker, view, expiry);
    return out;
}

/* Of all who read a stale or absent item, the first gets W and is to recache it; the rest get Z. */
static char *put_recache_state(struct pass *pass, char *out, struct hit *hit)
{
    struct cache_view *view = &hit->view;
    if (view->recache_claimed && !hit->vivified)
        out = meta_put_flag(out, 'Z');
    if (view->stale)
        out = meta_put_flag(out, 'X');
    if (hit->won || (view->stale && !view->recache_claimed)) {
        out = meta_put_flag(out, 'W');
        cache_view_claim_recache(pass->worker, view);
    }
    return out;
}

static inline void say_hit(struct pass *pass, const struct request *request, struct hit *hit)
{
    const struct meta_flags *flags = &request->flags;
    const struct cache_view *view = &hit->view;
    bool with_value = meta_has(flags, 'v') && !(meta_has(flags, 'C') && flags->cas == view->cas);

    char *out = reply_end(pass->reply);
    if (with_value)
        out = format_u64(put(out, SLICE("VA ")), view->value_length);
    else
        out = put(out, SLICE("HD"));
    if (flags->given != meta_bit('v'))
        out = apply_flags(pass, out, request, hit);
    if (unlikely(hit->won || view->stale || view->recache_claimed))
        out = put_recache_state(pass, out, hit);
    out = put(out, SLICE(CRLF));
    if (with_value)
        out = put(put_value(pass, out, view), SLICE(CRLF));
    cache_view_end(view);
    reply_commit(pass->reply, out);
}

/* Adds an empty item and reads whatever is there then, since other clients may be racing to it. */
static NEVER_INLINE bool vivify(struct pass *pass, const struct request *request, unsigned access,
                                struct hit *hit)
{
    struct cache_store placeholder = {
        .mode = CACHE_ADD,
        .value = SLICE(""),
        /* It has to last until it is read. apply_flags() then sets what was asked for. */
        .expiry = MAX(request->flags.vivify, cache_expiry_of(pass->worker, 1)),
        .cas.assigned = request->flags.new_cas,
        .recache_claimed = true,
        .binary_key = request->meta.base64,
        .uncounted = true,
    };
    if (cache_is_deferred(pass->worker))
        return false;
    struct cache_result result;
    bool added = cache_store(pass->worker, &request->key, &placeholder, &result) == CACHE_OK;
    if (cache_is_deferred(pass->worker) ||
        !cache_get(pass->worker, &request->key, access, &hit->view))
        return false;
    hit->vivified = added && hit->view.cas == result.cas && hit->view.recache_claimed;
    hit->won = hit->vivified;
    return true;
}

static FLATTEN void serve_get(struct pass *pass, const struct request *request)
{
    const struct meta_flags *flags = &request->flags;
    unsigned access = CACHE_COUNT_GET | (meta_has(flags, 'T') ? CACHE_COUNT_TOUCH : 0) |
                      (meta_has(flags, 'u') ? 0 : CACHE_USE) |
                      (request->needs_value ? CACHE_WITH_VALUE : 0);
    bool may_vivify = meta_has(flags, 'N');
    if (!meta_has(flags, 'T') && !meta_has(flags, 'R') && !may_vivify)
        access |= CACHE_NO_CHANGE;
    struct hit hit;
    hit.vivified = hit.won = false;
    if (cache_get(pass->worker, &request->key, access | (may_vivify ? CACHE_IGNORE_MISS : 0),
                  &hit.view) ||
        (may_vivify && vivify(pass, request, access, &hit)))
        say_hit(pass, request, &hit);
    else if (!request->meta.quiet)
        meta_say(pass, request, SLICE("EN"));
}

/* mg <key> <flag>* */
enum parsed meta_parse_get(struct pass *pass, struct request *request, const struct line *line,
                           unsigned variant)
{
    (void)variant;
    if (unlikely(line->words[1].length > CACHE_KEY_MAX))
        return text_respond(request, TEXT_BAD_FORMAT);
    if (unlikely(line->count > META_WORDS_MAX))
        return text_respond(request, SLICE("CLIENT_ERROR options flags are too long" CRLF));
    struct slice error = meta_parse_flags(pass, request, line, 2, &request->flags);
    if (unlikely(error.length > 0))
        return text_respond(request, error);
    if (unlikely(meta_opaque_is_too_long(request)))
        return text_respond(request, META_LONG_OPAQUE);
    request->needs_value = meta_has(&request->flags, 'v');
    request->serve = serve_get;
    return PARSED_REQUEST;
}

/* ---- me ---- */

static void serve_debug(struct pass *pass, const struct request *request)
{
    enum {
        FIELDS_MAX = 160
    };
    counter_add(&pass->context->counters.cmd_meta, 1);
    struct cache_view view;
    if (!cache_get(pass->worker, &request->key, CACHE_PEEK, &view)) {
        say_line(pass, request, SLICE("EN" CRLF));
        return;
    }
    char *out = put(reply_end(pass->reply), SLICE("ME "));
    out = needs_base64(request, &view) ? base64_encode(out, view.key) : put(out, view.key);
    int64_t exp = cache_seconds_left(pass->worker, view.expiry);
    out += snprintf(
        out, FIELDS_MAX,
        " exp=%" PRId64 " la=%" PRIu32 " cas=%" PRIu64 " fetch=%s cls=%u size=%" PRIu32 CRLF, exp,
        view.idle_seconds, view.cas, view.fetched ? "yes" : "no", view.class_id, view.size);
    cache_view_end(&view);
    reply_commit(pass->reply, out);
}

/* me <key> [b] */
enum parsed meta_parse_debug(struct pass *pass, struct request *request, const struct line *line,
                             unsigned variant)
{
    (void)variant;
    struct slice key = line->words[1];
    request->meta.base64 = line->count > 2 && slice_equal(line->words[2], SLICE("b"));
    if (key.length > CACHE_KEY_MAX ||
        (request->meta.base64 && !meta_decode_key(pass, request, key)))
        return text_respond(request, TEXT_BAD_FORMAT);
    if (!request->meta.base64)
        request_set_key(pass, request, key);
    request->serve = serve_debug;
    return PARSED_REQUEST;
}
