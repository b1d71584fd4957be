/* mn, version, quit, flush_all and verbosity. */
#include "protocol/text/control.h"

#include "base/log.h"

static void serve_quit(struct pass *pass, const struct request *request)
{
    (void)request;
    pass->session->state = SESSION_CLOSED;
}

enum parsed text_parse_greeting(struct pass *pass, struct request *request, const struct line *line,
                                unsigned variant)
{
    (void)pass, (void)line;
    if (variant == QUIT) {
        request->serve = serve_quit;
        return PARSED_BARRIER;
    }
    return text_respond(request, variant == VERSION ? SLICE("VERSION " PROTOCOL_VERSION CRLF)
                                                    : SLICE("MN" CRLF));
}

static void serve_flush(struct pass *pass, const struct request *request)
{
    cache_flush(pass->worker, request->flush_time);
    say_line(pass, request, SLICE("OK" CRLF));
}

static void serve_refused_flush(struct pass *pass, const struct request *request)
{
    cache_note_refused_flush(pass->worker);
    say_line(pass, request, request->refusal.line);
}

static enum parsed refuse_flush(struct request *request, struct slice line)
{
    request->refusal = (struct refusal){.line = line};
    request->serve = serve_refused_flush;
    return PARSED_REQUEST;
}

enum parsed text_parse_flush(struct pass *pass, struct request *request, const struct line *line,
                             unsigned variant)
{
    (void)variant;
    if (pass->context->host->flush_disabled)
        return refuse_flush(request, SLICE("CLIENT_ERROR flush_all not allowed" CRLF));
    int64_t delay = 0;
    if (line->count - request->noreply > 1 && !word_to_i64(line->words[1], &delay))
        return refuse_flush(request, TEXT_BAD_EXPTIME);
    request->flush_time = delay > 0 ? cache_expiry_of(pass->worker, delay) : CACHE_NOW;
    request->serve = serve_flush;
    return PARSED_REQUEST;
}

static void serve_verbosity(struct pass *pass, const struct request *request)
{
    store_relaxed(&log_verbosity, (int)MIN(request->verbosity, LOG_LEVEL_DEBUG));
    say_line(pass, request, SLICE("OK" CRLF));
}

enum parsed text_parse_verbosity(struct pass *pass, struct request *request,
                                 const struct line *line, unsigned variant)
{
    (void)pass, (void)variant;
    if (!word_to_u32(line->words[1], &request->verbosity))
        return text_respond(request, TEXT_BAD_FORMAT);
    request->serve = serve_verbosity;
    return PARSED_REQUEST;
}
