/* The table of meta flags, and the parsing of their tokens. */
#include "protocol/text/meta_flags.h"

#include "protocol/base64.h"

#define NO_ERROR SLICE("")
#define BAD_TOKEN SLICE("CLIENT_ERROR bad token in command line format" CRLF)
#define DUPLICATE SLICE("CLIENT_ERROR duplicate flag" CRLF)

/* memcached takes the bytes from DEL up for duplicates. */
#define LETTERS 127

enum flag_kind {
    UNKNOWN,
    BARE,  /* whatever follows the letter is ignored */
    TOKEN, /* see parse_token() */
};

static const uint8_t kinds[LETTERS] = {
    ['b'] = TOKEN, /* the key is in base64 */
    ['c'] = BARE,  /* return the CAS */
    ['f'] = BARE,  /* return the client flags */
    ['h'] = BARE,  /* return whether the item was read before */
    ['k'] = BARE,  /* return the key */
    ['l'] = BARE,  /* return the seconds since the last access */
    ['q'] = BARE,  /* omit the reply in the ordinary case */
    ['s'] = BARE,  /* return the value's size */
    ['t'] = BARE,  /* return the TTL */
    ['u'] = BARE,  /* do not count as a use of the item */
    ['v'] = BARE,  /* return the value */
    ['x'] = BARE,  /* empty the value and keep the item */
    ['C'] = TOKEN, /* compare with this CAS */
    ['D'] = TOKEN, /* the delta */
    ['E'] = TOKEN, /* the CAS to assign */
    ['F'] = TOKEN, /* the client flags to store */
    ['I'] = BARE,  /* mark as stale */
    ['J'] = TOKEN, /* the initial number */
    ['L'] = BARE,  /* a hint for proxies */
    ['M'] = TOKEN, /* the mode */
    ['N'] = TOKEN, /* create on a miss, with this TTL */
    ['O'] = TOKEN, /* return this opaque */
    ['P'] = BARE,  /* a hint for proxies */
    ['R'] = TOKEN, /* win the recache if less than this TTL is left */
    ['T'] = TOKEN, /* the TTL to set */
};

bool meta_decode_key(struct pass *pass, struct request *request, struct slice text)
{
    char *key = pass->decoded_keys[request - pass->batch];
    size_t length = base64_decode(key, text);
    if (length > 0)
        request_set_key(pass, request, (struct slice){key, length});
    return length > 0;
}

static inline struct slice unless(bool valid, struct slice error)
{
    return valid ? NO_ERROR : error;
}

static struct slice parse_token(struct pass *pass, struct request *request, struct slice key,
                                struct slice token, struct meta_flags *flags)
{
    switch (*slice_take(&token, 1).data) {
    case 'b':
        return unless(meta_decode_key(pass, request, key),
                      SLICE("CLIENT_ERROR error decoding key" CRLF));
    case 'C':
        return unless(word_to_u64(token, &flags->cas), BAD_TOKEN);
    case 'D':
        return unless(word_to_u64(token, &flags->delta),
                      SLICE("CLIENT_ERROR invalid numeric delta value" CRLF));
    case 'E':
        return unless(word_to_u64(token, &flags->new_cas), BAD_TOKEN);
    case 'F':
        return unless(word_to_u32(token, &flags->client_flags), TEXT_BAD_FORMAT);
    case 'J':
        return unless(word_to_u64(token, &flags->initial),
                      SLICE("CLIENT_ERROR invalid numeric initial value" CRLF));
    case 'M':
        if (token.length != 1)
            return SLICE("CLIENT_ERROR incorrect length for M token" CRLF);
        flags->mode = token.data[0];
        return NO_ERROR;
    case 'N':
        return unless(word_to_expiry(pass->worker, token, &flags->vivify), BAD_TOKEN);
    case 'R':
        return unless(word_to_expiry(pass->worker, token, &flags->recache), BAD_TOKEN);
    case 'T':
        return unless(word_to_expiry(pass->worker, token, &flags->expiry), BAD_TOKEN);
    default: /* O */
        request->meta.opaque_length = (uint8_t)MIN(token.length, META_OPAQUE_MAX + 1);
        memcpy(request->meta.opaque, token.data, MIN(token.length, META_OPAQUE_MAX));
        return NO_ERROR;
    }
}

struct slice meta_parse_flags(struct pass *pass, struct request *request, const struct line *line,
                              size_t first, struct meta_flags *flags)
{
    *flags = (struct meta_flags){.delta = 1, .expiry = CACHE_NEVER};
    struct meta_echo *echo = &request->meta;
    echo->letter_count = (uint8_t)(line->count - first);
    echo->opaque_length = 0;

    struct slice error = NO_ERROR;
    for (size_t i = first; i < line->count; i++) {
        char letter = line->words[i].data[0];
        if (unlikely((uint8_t)letter >= LETTERS))
            return DUPLICATE;
        enum flag_kind kind = kinds[(uint8_t)letter];
        if (unlikely(kind == UNKNOWN))
            return SLICE("CLIENT_ERROR invalid flag" CRLF);
        if (unlikely(meta_has(flags, letter)))
            return DUPLICATE;
        flags->given |= meta_bit(letter);
        echo->letters[i - first] = letter;

        if (kind == TOKEN) {
            /* Of several bad tokens the last is reported, but F has no words of its own. */
            struct slice fault = parse_token(pass, request, line->words[1], line->words[i], flags);
            if (unlikely(fault.length > 0) && (letter != 'F' || error.length == 0))
                error = fault;
        }
    }
    echo->quiet = meta_has(flags, 'q');
    echo->base64 = meta_has(flags, 'b');
    if (likely(!echo->base64))
        request_set_key(pass, request, line->words[1]);
    return error;
}
