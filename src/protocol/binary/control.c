/* noop, version, quit, flush and stat. */
#include "protocol/binary/control.h"

#include "protocol/core/ask_host.h"

static void serve_version(struct pass *pass, const struct request *request)
{
    binary_say(pass, request, STATUS_OK, 0, SLICE(PROTOCOL_VERSION));
}

static void serve_quit(struct pass *pass, const struct request *request)
{
    binary_say_status(pass, request, STATUS_OK);
    pass->session->state = SESSION_CLOSED;
}

enum parsed binary_parse_greeting(struct pass *pass, struct request *request,
                                  const struct packet *packet, unsigned variant)
{
    (void)pass, (void)packet;
    if (variant == QUIT) {
        request->serve = serve_quit;
        return PARSED_BARRIER;
    }
    if (variant == NO_OP)
        return binary_respond(request, STATUS_OK, 0);
    request->serve = serve_version;
    return PARSED_REQUEST;
}

static void serve_flush(struct pass *pass, const struct request *request)
{
    cache_flush(pass->worker, request->flush_time);
    binary_say_status(pass, request, STATUS_OK);
}

/* Extras, if any: delay (4). */
enum parsed binary_parse_flush(struct pass *pass, struct request *request,
                               const struct packet *packet, unsigned variant)
{
    (void)variant;
    if (pass->context->host->flush_disabled)
        return binary_respond(request, STATUS_DENIED, 0);
    uint32_t delay = packet->extras_length > 0 ? load_be32(packet->extras) : 0;
    request->flush_time = delay > 0 ? cache_expiry_of(pass->worker, delay) : CACHE_NOW;
    request->serve = serve_flush;
    return PARSED_REQUEST;
}

static void serve_stat(struct pass *pass, const struct request *request)
{
    if (!ask_host(pass, request, "stats"))
        binary_say_status(pass, request, STATUS_NOT_FOUND);
}

enum parsed binary_parse_stat(struct pass *pass, struct request *request,
                              const struct packet *packet, unsigned variant)
{
    (void)pass, (void)variant;
    request->text = packet->key;
    request->serve = serve_stat;
    return PARSED_BARRIER;
}
