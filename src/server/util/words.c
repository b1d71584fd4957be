/* Splitting, trimming, converting and encoding words. */
#include "server/util/words.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

#include "base/number.h"

struct slice word_split(struct slice *text, char separator)
{
    const char *found = text->length > 0 ? memchr(text->data, separator, text->length) : NULL;
    struct slice word = slice_take(text, found ? (size_t)(found - text->data) : text->length);
    if (found)
        slice_take(text, 1);
    return word;
}

static bool is_blank(char byte)
{
    return byte == ' ' || byte == '\t';
}

struct slice word_trim(struct slice text)
{
    while (text.length > 0 && is_blank(text.data[0]))
        slice_take(&text, 1);
    while (text.length > 0 && is_blank(text.data[text.length - 1]))
        text.length--;
    return text;
}

bool word_is_plain(struct slice word)
{
    for (size_t i = 0; i < word.length; i++) {
        char byte = word.data[i];
        if (byte == ' ' || byte == '\r' || byte == '\n' || byte == '\0')
            return false;
    }
    return true;
}

bool word_to_integer(struct slice word, int64_t min, int64_t max, int64_t *number)
{
    bool negative = slice_starts_with(word, SLICE("-"));
    if (negative || slice_starts_with(word, SLICE("+")))
        slice_take(&word, 1);
    uint64_t magnitude;
    if (!parse_u64(word, &magnitude) || magnitude > INT64_MAX)
        return false;
    *number = negative ? -(int64_t)magnitude : (int64_t)magnitude;
    return *number >= min && *number <= max;
}

bool word_to_real(struct slice word, double *number)
{
    char copy[64];
    if (word.length == 0 || word.length >= sizeof copy)
        return false;
    memcpy(copy, word.data, word.length);
    copy[word.length] = '\0';
    char *end;
    *number = strtod(copy, &end);
    return end == copy + word.length && isfinite(*number);
}

char *word_uri_encode(char *out, struct slice word)
{
    static const char hex[] = "0123456789ABCDEF";
    char *end = out;
    for (size_t i = 0; i < word.length; i++) {
        unsigned char byte = (unsigned char)word.data[i];
        if (isalnum(byte) || byte == '-' || byte == '.' || byte == '_' || byte == '~') {
            *end++ = (char)byte;
        } else {
            *end++ = '%';
            *end++ = hex[byte >> 4];
            *end++ = hex[byte & 15];
        }
    }
    *end = '\0';
    return out;
}
