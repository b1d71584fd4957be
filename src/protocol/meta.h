/* The meta commands, and the flags that they share. text.c dispatches them. */
#pragma once

#include "protocol/text.h"

command_parser meta_parse_get;
command_parser meta_parse_debug;
command_parser meta_parse_set;
command_parser meta_parse_delete;
command_parser meta_parse_arithmetic;

/* The most words in a line: the command, the key, and then flags or a length and flags. */
#define META_WORDS_MAX (2 + META_FLAGS_MAX)

#define META_LONG_OPAQUE SLICE("CLIENT_ERROR opaque token too long" CRLF)

static inline uint64_t meta_bit(char letter)
{
    return UINT64_C(1) << (letter - 'A');
}

static inline bool meta_has(const struct meta_flags *flags, char letter)
{
    return flags->given & meta_bit(letter);
}

/*
 * Reads the key and the flags, which begin at word `first`, into `flags`, request->key and
 * request->meta. Returns an error line, or an empty slice. Every command accepts every flag, and
 * ignores those that mean nothing to it.
 */
struct slice meta_parse_flags(struct run *run, struct request *request, const struct line *line,
                              size_t first, struct meta_flags *flags);

/* An opaque that is too long is the last fault to be reported, so each command checks for it. */
static inline bool meta_opaque_is_too_long(const struct request *request)
{
    return request->meta.opaque_length > META_OPAQUE_MAX;
}

/* Sets request->key from base64. */
bool meta_decode_key(struct run *run, struct request *request, struct slice text);

/* ---- Writing flags, each with the space before it ---- */

static inline char *meta_put_flag(char *out, char letter)
{
    *out++ = ' ';
    *out++ = letter;
    return out;
}

static inline char *meta_put_number(char *out, char letter, uint64_t number)
{
    return format_u64(meta_put_flag(out, letter), number);
}

char *meta_put_ttl(const struct run *run, char *out, cache_expiry expiry);
char *meta_put_key(char *out, struct slice key, bool base64);
/* For k and O, which every reply echoes. Writes nothing for another letter. */
char *meta_put_echo(char *out, const struct request *request, char letter);

/* A whole reply: a two-letter code and the echoes. */
void meta_say(struct run *run, const struct request *request, struct slice code);
