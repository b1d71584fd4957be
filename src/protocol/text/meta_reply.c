/* The TTL, the key and the opaque in a meta reply. */
#include "protocol/text/meta_reply.h"

#include "protocol/base64.h"

char *meta_put_ttl(const struct pass *pass, char *out, cache_expiry expiry)
{
    if (expiry == CACHE_NEVER)
        return put(out, SLICE(" t-1"));
    return meta_put_number(out, 't', (uint64_t)cache_seconds_left(pass->worker, expiry));
}

char *meta_put_key(char *out, struct slice key, bool base64)
{
    out = meta_put_flag(out, 'k');
    return base64 ? meta_put_flag(base64_encode(out, key), 'b') : put(out, key);
}

char *meta_put_echo(char *out, const struct request *request, char letter)
{
    const struct meta_echo *echo = &request->meta;
    if (letter == 'k')
        return meta_put_key(out, request->key.name, echo->base64);
    if (letter == 'O')
        return put(meta_put_flag(out, 'O'), (struct slice){echo->opaque, echo->opaque_length});
    return out;
}

void meta_say(struct pass *pass, const struct request *request, struct slice code)
{
    char *out = put(reply_end(pass->reply), code);
    for (size_t i = 0; i < request->meta.letter_count; i++)
        out = meta_put_echo(out, request, request->meta.letters[i]);
    reply_commit(pass->reply, put(out, SLICE(CRLF)));
}
