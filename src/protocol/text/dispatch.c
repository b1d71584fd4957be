/* The table of text commands, and the dispatch of a line to one of them or to the host. */
#include "protocol/text/dispatch.h"

#include "base/log.h"
#include "protocol/core/ask_host.h"
#include "protocol/core/value.h"
#include "protocol/text/change.h"
#include "protocol/text/control.h"
#include "protocol/text/get.h"
#include "protocol/text/meta_change.h"
#include "protocol/text/meta_get.h"
#include "protocol/text/storage.h"

/* ---- The table ---- */

struct command {
    struct slice name;
    command_parser *parse;
    uint8_t variant;
    uint8_t words_min;    /* the name counts as one */
    uint8_t words_max;    /* "noreply" does too */
    uint8_t noreply_from; /* the first word that may be "noreply" */
    uint8_t length_at;    /* the word that gives the length of a value to follow; 0 if none does */
};

#define ANY LINE_WORDS_MAX
#define NEVER LINE_WORDS_MAX
#define NAME(literal)                \
    {                                \
        literal, sizeof(literal) - 1 \
    }

/* Searched from the top, so the commonest come first. */
/* clang-format off */
static const struct command commands[] = {
    {NAME("get"),       text_parse_get,        0,                     2, ANY, NEVER, 0},
    {NAME("mg"),        meta_parse_get,        0,                     2, ANY, NEVER, 0},
    {NAME("set"),       text_parse_storage,    CACHE_SET,             5, 6,   4,     4},
    {NAME("ms"),        meta_parse_set,        0,                     3, ANY, NEVER, 2},
    {NAME("gets"),      text_parse_get,        WITH_CAS,              2, ANY, NEVER, 0},
    {NAME("mn"),        text_parse_greeting,   NO_OP,                 1, ANY, NEVER, 0},
    {NAME("delete"),    text_parse_delete,     0,                     2, 4,   2,     0},
    {NAME("md"),        meta_parse_delete,     0,                     2, ANY, NEVER, 0},
    {NAME("add"),       text_parse_storage,    CACHE_ADD,             5, 6,   4,     4},
    {NAME("incr"),      text_parse_arithmetic, 0,                     3, 4,   2,     0},
    {NAME("ma"),        meta_parse_arithmetic, 0,                     2, ANY, NEVER, 0},
    {NAME("touch"),     text_parse_touch,      0,                     3, 4,   2,     0},
    {NAME("cas"),       text_parse_storage,    CACHE_SET | WITH_CAS,  6, 7,   5,     4},
    {NAME("gat"),       text_parse_get,        WITH_TOUCH,            3, ANY, NEVER, 0},
    {NAME("gats"),      text_parse_get,        WITH_TOUCH | WITH_CAS, 3, ANY, NEVER, 0},
    {NAME("decr"),      text_parse_arithmetic, DOWNWARDS,             3, 4,   2,     0},
    {NAME("append"),    text_parse_storage,    CACHE_APPEND,          5, 6,   4,     4},
    {NAME("prepend"),   text_parse_storage,    CACHE_PREPEND,         5, 6,   4,     4},
    {NAME("replace"),   text_parse_storage,    CACHE_REPLACE,         5, 6,   4,     4},
    {NAME("me"),        meta_parse_debug,      0,                     2, ANY, NEVER, 0},
    {NAME("version"),   text_parse_greeting,   VERSION,               1, ANY, NEVER, 0},
    {NAME("quit"),      text_parse_greeting,   QUIT,                  1, ANY, NEVER, 0},
    {NAME("flush_all"), text_parse_flush,      0,                     1, 3,   1,     0},
    {NAME("verbosity"), text_parse_verbosity,  0,                     2, 3,   1,     0},
};
/* clang-format on */

static inline const struct command *find_command(const struct line *line)
{
    if (unlikely(line->count == 0))
        return NULL;
        /* Unrolled, each comparison is with a constant and needs no call. */
#pragma GCC unroll 32
    for (size_t i = 0; i < ARRAY_LENGTH(commands); i++) {
        struct slice name = commands[i].name;
        if (line->words[0].length == name.length &&
            memcmp(line->words[0].data, name.data, name.length) == 0)
            return &commands[i];
    }
    return NULL;
}

bool text_announces_value(const struct line *line, size_t *length)
{
    const struct command *command = find_command(line);
    return command && command->length_at > 0 && command->length_at < line->count &&
           word_to_length(line->words[command->length_at], length);
}

/* ---- Dispatch ---- */

static void serve_unknown(struct pass *pass, const struct request *request)
{
    if (ask_host(pass, request, NULL))
        return;
    /* A web page can make a browser post commands here: its request must get no further. */
    if (slice_starts_with(line_last_word(request->text), SLICE("HTTP/")))
        pass_fail(pass);
    else
        say_line(pass, request, SLICE("ERROR" CRLF));
}

static NEVER_INLINE enum parsed parse_unknown(struct pass *pass, struct request *request,
                                              const struct line *line)
{
    if (line->count == 0 || (line->count == 1 && line->words[0].length == 1))
        return text_respond(request, TEXT_BAD_FORMAT);
    request->text = line_at(request->start, pass->at);
    request->serve = serve_unknown;
    return PARSED_BARRIER;
}

/* For a line with too few words, or too many. */
static NEVER_INLINE enum parsed refuse_line(struct pass *pass, struct request *request,
                                            const struct line *line, struct slice error)
{
    size_t length;
    if (!text_announces_value(line, &length))
        return text_respond(request, error);
    struct slice last = line_last_word(line_at(request->start, pass->at));
    request->noreply = slice_equal(last, SLICE("noreply"));
    return text_refuse_value(request, error, length);
}

static ALWAYS_INLINE enum parsed parse_line(struct pass *pass, struct request *request,
                                            const struct line *line, const char *next)
{
    pass->at = next;
    const struct command *command = find_command(line);
    if (unlikely(!command))
        return parse_unknown(pass, request, line);
    if (unlikely(line->count < command->words_min))
        return refuse_line(pass, request, line, TEXT_BAD_FORMAT);
    if (unlikely(line->count > command->words_max))
        return refuse_line(pass, request, line, SLICE("ERROR" CRLF));
    request->noreply = line->count > command->noreply_from &&
                       slice_equal(line->words[line->count - 1], SLICE("noreply"));
    return command->parse(pass, request, line, command->variant);
}

/*
 * A line that is unfinished, or long enough to be suspect. The outcome depends only on the line's
 * bytes, never on how many of them have arrived.
 */
static NEVER_INLINE enum parsed parse_long_line(struct pass *pass, struct request *request,
                                                const struct line *line, const char *next)
{
    enum {
        INDENT_MAX = 100
    };
    if (pass_available(pass) <= TEXT_UNKNOWN_LINE_MAX)
        return PARSED_NOTHING;
    const struct command *command = find_command(line);
    if (command && line->words[0].data - pass->at <= INDENT_MAX) {
        if (next)
            return parse_line(pass, request, line, next);
        if (pass_available(pass) < SESSION_LINE_MAX)
            return PARSED_NOTHING;
        if (command->parse == text_parse_get && line->count + 1 >= command->words_min)
            return text_parse_endless_get(pass, request, line, command->variant);
    }
    log_info("closing connection %d: line too long", pass->session->descriptor);
    return text_close(request);
}

static NEVER_INLINE enum parsed parse_any_line(struct pass *pass, struct request *request)
{
    struct line line;
    const char *next =
        line_split(&line, pass->at, pass->at + MIN(pass_available(pass), SESSION_LINE_MAX));
    if (unlikely(!next || (size_t)(next - 1 - pass->at) > TEXT_UNKNOWN_LINE_MAX))
        return parse_long_line(pass, request, &line, next);
    return parse_line(pass, request, &line, next);
}

FLATTEN enum parsed text_parse(struct pass *pass, struct request *request)
{
    if (text_parse_lone_get(pass, request))
        return PARSED_REQUEST;
    if (text_parse_plain_set(pass, request))
        return value_parse(pass, request);
    return parse_any_line(pass, request);
}
