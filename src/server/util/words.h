/* Reading the words of options and of admin commands. */
#pragma once

#include <stdint.h>

#include "base/slice.h"

/* Some editors start a UTF-8 file with it. */
#define BYTE_ORDER_MARK SLICE("\xef\xbb\xbf")

static inline bool word_is(struct slice word, const char *string)
{
    return slice_equal(word, slice_of(string));
}

/* Removes and returns what precedes the first `separator`, or everything. Drops the separator. */
struct slice word_split(struct slice *text, char separator);
/* Without the spaces and tabs at either end. */
struct slice word_trim(struct slice text);

/* Whether it can be sent as it is, as one word of a line: no space, line end or NUL. */
bool word_is_plain(struct slice word);

/* Decimal digits with an optional sign, if the number is from `min` to `max`. */
bool word_to_integer(struct slice word, int64_t min, int64_t max, int64_t *number);
/* A finite number, as strtod() reads it. */
bool word_to_real(struct slice word, double *number);

#define URI_ENCODED_MAX(length) (3 * (length) + 1)

/* Writes all but letters, digits and "-._~" as %NN, then a terminator. Returns `out`. */
char *word_uri_encode(char *out, struct slice word);
