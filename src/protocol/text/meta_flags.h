/* The flags that the meta commands share, and how a line of them is read. */
#pragma once

#include "protocol/text/command.h"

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
struct slice meta_parse_flags(struct pass *pass, struct request *request, const struct line *line,
                              size_t first, struct meta_flags *flags);

/* An opaque that is too long is the last fault to be reported, so each command checks for it. */
static inline bool meta_opaque_is_too_long(const struct request *request)
{
    return request->meta.opaque_length > META_OPAQUE_MAX;
}

/* Sets request->key from base64. */
bool meta_decode_key(struct pass *pass, struct request *request, struct slice text);
