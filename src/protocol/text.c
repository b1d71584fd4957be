/* The table of text commands, and the dispatch of a line to one of them or to the host. */
#include "protocol/text.h"

#include "base/log.h"
#include "protocol/ask_host.h"
#include "protocol/meta.h"
#include "protocol/store.h"

/* ---- Requests that only reply ---- */

static void serve_refusal(struct run *run, const struct request *request)
{
    text_say(run, request, request->refusal.line);
    if (request->refusal.close)
        run_fail(run);
    else if (request->refusal.skip > 0)
        run_swallow(run, request->refusal.skip);
}

enum parsed text_respond_and_skip(struct request *request, struct slice line, uint64_t skip)
{
    request->serve = serve_refusal;
    request->refusal = (struct refusal){.line = line, .skip = skip};
    return skip > 0 ? PARSED_BARRIER : PARSED_REQUEST;
}

enum parsed text_respond(struct request *request, struct slice line)
{
    return text_respond_and_skip(request, line, 0);
}

enum parsed text_refuse_value(struct request *request, struct slice line, size_t length)
{
    return text_respond_and_skip(request, line, length + strlen(CRLF));
}

enum parsed text_close(struct request *request)
{
    request->serve = serve_refusal;
    request->refusal = (struct refusal){.line = SLICE(""), .close = true};
    return PARSED_BARRIER;
}

/* ---- Commands with no key ---- */

enum greeting {
    NO_OP,
    VERSION,
    QUIT,
};

static void serve_quit(struct run *run, const struct request *request)
{
    (void)request;
    run->session->state = SESSION_CLOSED;
}

static enum parsed parse_greeting(struct run *run, struct request *request, const struct line *line,
                                  unsigned variant)
{
    (void)run, (void)line;
    if (variant == QUIT) {
        request->serve = serve_quit;
        return PARSED_BARRIER;
    }
    return text_respond(request, variant == VERSION ? SLICE("VERSION " PROTOCOL_VERSION CRLF)
                                                    : SLICE("MN" CRLF));
}

static void serve_flush(struct run *run, const struct request *request)
{
    cache_flush(run->worker, request->flush_time);
    text_say(run, request, SLICE("OK" CRLF));
}

static void serve_refused_flush(struct run *run, const struct request *request)
{
    cache_note_refused_flush(run->worker);
    serve_refusal(run, request);
}

static enum parsed refuse_flush(struct request *request, struct slice line)
{
    request->refusal = (struct refusal){.line = line};
    request->serve = serve_refused_flush;
    return PARSED_REQUEST;
}

static enum parsed parse_flush(struct run *run, struct request *request, const struct line *line,
                               unsigned variant)
{
    (void)variant;
    if (run->context->host->flush_disabled)
        return refuse_flush(request, SLICE("CLIENT_ERROR flush_all not allowed" CRLF));
    int64_t delay = 0;
    if (line->count - request->noreply > 1 && !word_to_i64(line->words[1], &delay))
        return refuse_flush(request, TEXT_BAD_EXPTIME);
    request->flush_time = delay > 0 ? cache_expiry_of(run->worker, delay) : CACHE_NOW;
    request->serve = serve_flush;
    return PARSED_REQUEST;
}

static void serve_verbosity(struct run *run, const struct request *request)
{
    store_relaxed(&log_verbosity, (int)MIN(request->verbosity, LOG_LEVEL_DEBUG));
    text_say(run, request, SLICE("OK" CRLF));
}

static enum parsed parse_verbosity(struct run *run, struct request *request,
                                   const struct line *line, unsigned variant)
{
    (void)run, (void)variant;
    if (!word_to_u32(line->words[1], &request->verbosity))
        return text_respond(request, TEXT_BAD_FORMAT);
    request->serve = serve_verbosity;
    return PARSED_REQUEST;
}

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
    {NAME("mn"),        parse_greeting,        NO_OP,                 1, ANY, NEVER, 0},
    {NAME("delete"),    text_parse_delete,     0,                     2, 4,   2,     0},
    {NAME("md"),        meta_parse_delete,     0,                     2, ANY, NEVER, 0},
    {NAME("add"),       text_parse_storage,    CACHE_ADD,             5, 6,   4,     4},
    {NAME("incr"),      text_parse_count,      0,                     3, 4,   2,     0},
    {NAME("ma"),        meta_parse_arithmetic, 0,                     2, ANY, NEVER, 0},
    {NAME("touch"),     text_parse_touch,      0,                     3, 4,   2,     0},
    {NAME("cas"),       text_parse_storage,    CACHE_SET | WITH_CAS,  6, 7,   5,     4},
    {NAME("gat"),       text_parse_get,        WITH_TOUCH,            3, ANY, NEVER, 0},
    {NAME("gats"),      text_parse_get,        WITH_TOUCH | WITH_CAS, 3, ANY, NEVER, 0},
    {NAME("decr"),      text_parse_count,      DOWNWARDS,             3, 4,   2,     0},
    {NAME("append"),    text_parse_storage,    CACHE_APPEND,          5, 6,   4,     4},
    {NAME("prepend"),   text_parse_storage,    CACHE_PREPEND,         5, 6,   4,     4},
    {NAME("replace"),   text_parse_storage,    CACHE_REPLACE,         5, 6,   4,     4},
    {NAME("me"),        meta_parse_debug,      0,                     2, ANY, NEVER, 0},
    {NAME("version"),   parse_greeting,        VERSION,               1, ANY, NEVER, 0},
    {NAME("quit"),      parse_greeting,        QUIT,                  1, ANY, NEVER, 0},
    {NAME("flush_all"), parse_flush,           0,                     1, 3,   1,     0},
    {NAME("verbosity"), parse_verbosity,       0,                     2, 3,   1,     0},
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

static void serve_unknown(struct run *run, const struct request *request)
{
    if (ask_host(run, request, NULL))
        return;
    /* A web page can make a browser post commands here: its request must get no further. */
    if (slice_starts_with(line_last_word(request->text), SLICE("HTTP/")))
        run_fail(run);
    else
        text_say(run, request, SLICE("ERROR" CRLF));
}

static NEVER_INLINE enum parsed parse_unknown(struct run *run, struct request *request,
                                              const struct line *line)
{
    if (line->count == 0 || (line->count == 1 && line->words[0].length == 1))
        return text_respond(request, TEXT_BAD_FORMAT);
    request->text = line_at(request->start, run->at);
    request->serve = serve_unknown;
    return PARSED_BARRIER;
}

/* For a line with too few words, or too many. */
static NEVER_INLINE enum parsed refuse_line(struct run *run, struct request *request,
                                            const struct line *line, struct slice error)
{
    size_t length;
    if (!text_announces_value(line, &length))
        return text_respond(request, error);
    struct slice last = line_last_word(line_at(request->start, run->at));
    request->noreply = slice_equal(last, SLICE("noreply"));
    return text_refuse_value(request, error, length);
}

static ALWAYS_INLINE enum parsed parse_line(struct run *run, struct request *request,
                                            const struct line *line, const char *next)
{
    run->at = next;
    const struct command *command = find_command(line);
    if (unlikely(!command))
        return parse_unknown(run, request, line);
    if (unlikely(line->count < command->words_min))
        return refuse_line(run, request, line, TEXT_BAD_FORMAT);
    if (unlikely(line->count > command->words_max))
        return refuse_line(run, request, line, SLICE("ERROR" CRLF));
    request->noreply = line->count > command->noreply_from &&
                       slice_equal(line->words[line->count - 1], SLICE("noreply"));
    return command->parse(run, request, line, command->variant);
}

/*
 * A line that is unfinished, or long enough to be suspect. The outcome depends only on the line's
 * bytes, never on how many of them have arrived.
 */
static NEVER_INLINE enum parsed parse_long_line(struct run *run, struct request *request,
                                                const struct line *line, const char *next)
{
    enum {
        INDENT_MAX = 100
    };
    if (run_available(run) <= TEXT_UNKNOWN_LINE_MAX)
        return PARSED_NOTHING;
    const struct command *command = find_command(line);
    if (command && line->words[0].data - run->at <= INDENT_MAX) {
        if (next)
            return parse_line(run, request, line, next);
        if (run_available(run) < SESSION_LINE_MAX)
            return PARSED_NOTHING;
        if (command->parse == text_parse_get && line->count + 1 >= command->words_min)
            return text_parse_endless_get(run, request, line, command->variant);
    }
    log_info("closing connection %d: line too long", run->session->descriptor);
    return text_close(request);
}

static NEVER_INLINE enum parsed parse_any_line(struct run *run, struct request *request)
{
    struct line line;
    const char *next =
        line_split(&line, run->at, run->at + MIN(run_available(run), SESSION_LINE_MAX));
    if (unlikely(!next || (size_t)(next - 1 - run->at) > TEXT_UNKNOWN_LINE_MAX))
        return parse_long_line(run, request, &line, next);
    return parse_line(run, request, &line, next);
}

FLATTEN enum parsed text_parse(struct run *run, struct request *request)
{
    if (text_parse_lone_get(run, request))
        return PARSED_REQUEST;
    if (text_parse_plain_set(run, request))
        return store_parse_value(run, request);
    return parse_any_line(run, request);
}
