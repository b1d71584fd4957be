/* The slow way with a number: one that has a sign or white space. */
#include "protocol/syntax/word.h"

static bool is_white_space(char c)
{
    return c == ' ' || (c >= '\t' && c <= '\r');
}

NEVER_INLINE bool word_to_magnitude(struct slice word, uint64_t *magnitude, bool *negative)
{
    while (word.length > 0 && is_white_space(word.data[0]))
        slice_take(&word, 1);
    *negative = slice_starts_with(word, SLICE("-"));
    if (*negative || slice_starts_with(word, SLICE("+")))
        slice_take(&word, 1);
    size_t length = 0;
    while (length < word.length && !is_white_space(word.data[length]))
        length++;
    return parse_u64(slice_take(&word, length), magnitude);
}
