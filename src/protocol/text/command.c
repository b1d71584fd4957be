/* Text requests that only reply: errors, above all. */
#include "protocol/text/command.h"

struct slice text_error_line(enum cache_status status)
{
    switch (status) {
    case CACHE_NOT_NUMERIC:
        return SLICE("CLIENT_ERROR cannot increment or decrement non-numeric value" CRLF);
    case CACHE_TOO_LARGE:
        return SLICE("SERVER_ERROR object too large for cache" CRLF);
    default:
        return SLICE("SERVER_ERROR out of memory storing object" CRLF);
    }
}

static void serve_refusal(struct pass *pass, const struct request *request)
{
    say_line(pass, request, request->refusal.line);
    pass_follow_refusal(pass, &request->refusal);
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
