/* Splitting lines of any length into words, where line.h has no short cut. */
#include "protocol/syntax/line.h"

NEVER_INLINE const char *line_split_any(struct line *line, const char *start, const char *end)
{
    size_t count = 0;
    for (const char *block = start; block < end; block = line_next_block(block, end)) {
        for (unsigned breaks = line_breaks(block, end); breaks; breaks &= breaks - 1) {
            const char *stop = block + __builtin_ctz(breaks);
            if (*stop == '\n') {
                line->words[count] = line_word(start, stop);
                line->count = count + (line->words[count].length > 0);
                return stop + 1;
            }
            if (likely(stop > start))
                line->words[count++] = (struct slice){start, (size_t)(stop - start)};
            start = stop + 1;
            if (unlikely(count == LINE_WORDS_MAX)) {
                line->count = count;
                stop = memchr(start, '\n', (size_t)(end - start));
                return stop ? stop + 1 : NULL;
            }
        }
    }
    line->count = count;
    return NULL;
}

struct slice line_at(const char *start, const char *end)
{
    const char *newline = memchr(start, '\n', (size_t)(end - start));
    return newline ? line_word(start, newline) : (struct slice){start, (size_t)(end - start)};
}

struct slice line_take_word(struct slice *text)
{
    while (text->length > 0 && text->data[0] == ' ')
        slice_take(text, 1);
    const char *space = memchr(text->data, ' ', text->length);
    return slice_take(text, space ? (size_t)(space - text->data) : text->length);
}

struct slice line_last_word(struct slice text)
{
    struct slice last = text;
    for (struct slice word; (word = line_take_word(&text)).length > 0;)
        last = word;
    return last;
}

/* Leaps to the last space within reach, and so reads only a few bytes in every `length`. */
bool line_has_word_over(struct slice text, size_t length)
{
    while (text.length > length) {
        const char *space = memrchr(text.data, ' ', length + 1);
        if (!space)
            return true;
        slice_take(&text, (size_t)(space + 1 - text.data));
    }
    return false;
}
