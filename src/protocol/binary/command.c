/* Responses that carry no item, and binary requests that only respond. */
#include "protocol/binary/command.h"

void binary_say(struct pass *pass, const struct request *request, enum packet_status status,
                uint64_t cas, struct slice value)
{
    if (status == STATUS_OK && request->packet.quiet)
        return;
    struct packet_response response = {.status = status, .value_length = value.length, .cas = cas};
    char *out = packet_put_header(reply_end(pass->reply), &request->packet, response);
    reply_commit(pass->reply, value.length > 0 ? put(out, value) : out);
}

void binary_say_status(struct pass *pass, const struct request *request, enum packet_status status)
{
    binary_say(pass, request, status, 0, packet_status_text(status));
}

static void serve_refusal(struct pass *pass, const struct request *request)
{
    binary_say_status(pass, request, request->refusal.status);
    pass_follow_refusal(pass, &request->refusal);
}

enum parsed binary_respond(struct request *request, enum packet_status status, uint64_t skip)
{
    request->serve = serve_refusal;
    request->refusal = (struct refusal){.status = (uint16_t)status, .skip = skip};
    return skip > 0 ? PARSED_BARRIER : PARSED_REQUEST;
}

enum parsed binary_close(struct request *request, enum packet_status status)
{
    request->serve = serve_refusal;
    request->refusal = (struct refusal){.status = (uint16_t)status, .close = true};
    return PARSED_BARRIER;
}
