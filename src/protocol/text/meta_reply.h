/* Writing the flags that a meta reply returns, each with the space before it. */
#pragma once

#include "protocol/text/command.h"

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

char *meta_put_ttl(const struct pass *pass, char *out, cache_expiry expiry);
char *meta_put_key(char *out, struct slice key, bool base64);
/* For k and O, which every reply echoes. Writes nothing for another letter. */
char *meta_put_echo(char *out, const struct request *request, char letter);

/* A whole reply: a two-letter code and the echoes. */
void meta_say(struct pass *pass, const struct request *request, struct slice code);
