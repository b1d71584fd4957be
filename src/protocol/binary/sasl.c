/* Carrying a SASL exchange between the client and the host. */
#include "protocol/binary/sasl.h"

#include "protocol/core/login.h"

#define MECHANISM_MAX 32

static_assert(PACKET_HEADER + HOST_SASL_OUTPUT_MAX <= REQUEST_REPLY_MAX, "a challenge fits");

static void serve_mechanisms(struct pass *pass, const struct request *request)
{
    const struct host *host = pass->context->host;
    struct slice names = SLICE("");
    if (host->sasl.mechanisms(host->owner, &pass->session->sasl_exchange, &names) &&
        names.length <= HOST_SASL_OUTPUT_MAX)
        binary_say(pass, request, STATUS_OK, 0, names);
    else
        binary_say_status(pass, request, STATUS_DENIED);
}

static void serve_exchange(struct pass *pass, const struct request *request)
{
    struct session *session = pass->session;
    const struct host *host = pass->context->host;
    const struct sasl_message *message = &request->sasl;
    struct slice output = SLICE("");
    enum host_sasl_status status = HOST_SASL_DENIED;
    if (message->starts) {
        status = host->sasl.start(host->owner, &session->sasl_exchange, message->mechanism,
                                  message->input, &output);
    } else if (session->sasl_continues) {
        status = host->sasl.step(host->owner, &session->sasl_exchange, message->input, &output);
    }

    session->sasl_continues = status == HOST_SASL_CONTINUE && output.length <= HOST_SASL_OUTPUT_MAX;
    if (session->sasl_continues) {
        session->logged_in = false;
        binary_say(pass, request, STATUS_CONTINUE, 0, output);
        return;
    }
    login_conclude(pass, status == HOST_SASL_ACCEPTED);
    login_end(session, host);
    if (session->logged_in)
        binary_say(pass, request, STATUS_OK, 0, SLICE("Authenticated"));
    else
        binary_say_status(pass, request, STATUS_DENIED);
}

enum parsed binary_parse_sasl(struct pass *pass, struct request *request,
                              const struct packet *packet, unsigned variant)
{
    if (pass->context->host->login != HOST_LOGIN_SASL)
        return binary_respond(request, STATUS_UNKNOWN, packet->value_length);
    if (packet->key.length > MECHANISM_MAX)
        return binary_respond(request, STATUS_INVALID, packet->value_length);
    if (packet->value_length > SESSION_VALUE_MAX)
        return binary_respond(request, STATUS_NO_MEMORY, packet->value_length);
    if (pass_available(pass) < packet->value_length) {
        pass->at = request->start;
        return PARSED_NOTHING;
    }
    request->sasl = (struct sasl_message){
        .starts = variant == SASL_START,
        .mechanism = packet->key,
        .input = {pass->at, packet->value_length},
    };
    pass->at += packet->value_length;
    request->serve = variant == SASL_LIST ? serve_mechanisms : serve_exchange;
    return PARSED_BARRIER;
}
