/* Taking a command line's words apart, and trimming them. */
#include "server/options/arguments.h"

#include <ctype.h>

#define BLANKS " \t\r\n"
#define QUOTES "\"'"

static bool is_one_of(char byte, const char *set)
{
    return byte != '\0' && strchr(set, byte);
}

static struct slice trim_start(struct slice text, const char *set)
{
    while (text.length > 0 && is_one_of(text.data[0], set))
        slice_take(&text, 1);
    return text;
}

static struct slice trim(struct slice text, const char *set)
{
    while (text.length > 0 && is_one_of(text.data[text.length - 1], set))
        text.length--;
    return trim_start(text, set);
}

struct slice argument_trim_start(struct slice text)
{
    return trim_start(text, BLANKS QUOTES);
}

struct slice argument_trim(struct slice text)
{
    return trim(text, BLANKS QUOTES);
}

struct slice argument_unquote(struct slice text)
{
    text = trim(text, BLANKS);
    bool quoted = text.length >= 2 && is_one_of(text.data[0], QUOTES) &&
                  text.data[text.length - 1] == text.data[0];
    return quoted ? (struct slice){text.data + 1, text.length - 2} : text;
}

struct slice arguments_take_word(struct arguments *arguments)
{
    if (arguments->rest.length > 0)
        return slice_take(&arguments->rest, arguments->rest.length);
    assert(arguments->count > 0);
    arguments->count--;
    return slice_of(*arguments->words++);
}

/* Before a digit, a hyphen is a sign. */
static bool starts_option(const char *text)
{
    return text[0] == '-' && (text[1] == '-' || isalpha((unsigned char)text[1]));
}

struct slice arguments_take_part(struct arguments *arguments)
{
    struct slice word = arguments->rest = arguments_take_word(arguments);
    size_t end = word.length - argument_trim_start(word).length;
    while (++end < word.length) {
        if (is_one_of(word.data[end - 1], BLANKS) && starts_option(word.data + end))
            break;
    }
    return slice_take(&arguments->rest, end < word.length ? end : word.length);
}
