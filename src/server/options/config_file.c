/* Splitting the lines of a --config file into words. */
#include "server/options/config_file.h"

#include "server/util/words.h"

static void skip(struct slice *text, struct slice prefix)
{
    if (slice_starts_with(*text, prefix))
        slice_take(text, prefix.length);
}

static struct slice take_until(struct slice *text, const char *stops)
{
    size_t length = 0;
    while (length < text->length && !memchr(stops, text->data[length], strlen(stops)))
        length++;
    return slice_take(text, length);
}

/* Copies one word without its quotes. Returns its end in `out`, or NULL if a quote stays open. */
static char *take_word(struct slice *text, char *out)
{
    for (;;) {
        out = copy_bytes(out, take_until(text, " \t#\"'"));
        if (text->length == 0 || (text->data[0] != '"' && text->data[0] != '\''))
            return out;
        const char quote[] = {slice_take(text, 1).data[0], '\0'};
        out = copy_bytes(out, take_until(text, quote));
        if (text->length == 0)
            return NULL;
        slice_take(text, 1);
    }
}

const char *config_take_line(struct slice *file, struct config_line *line)
{
    /* A lone CR ends a line too, or an opening comment would swallow the whole file. */
    struct slice text = take_until(file, "\r\n");
    skip(file, SLICE("\r"));
    skip(file, SLICE("\n"));
    skip(&text, BYTE_ORDER_MARK);
    if (memchr(text.data, '\0', text.length))
        return "there is a NUL byte; if the file is UTF-16, save it as UTF-8";
    if (text.length >= sizeof line->text)
        return "the line is too long; put each option on a line of its own";

    char *out = line->text;
    line->count = 0;
    while ((text = word_trim(text)).length > 0 && text.data[0] != '#') {
        if (line->count == CONFIG_WORDS_MAX)
            return "there are too many words; put each option on a line of its own";
        line->words[line->count++] = out;
        if (!(out = take_word(&text, out)))
            return "a quote is not closed";
        *out++ = '\0';
    }
    return NULL;
}
