#include "protocol/login.h"

#include "protocol/text.h"

#define MECHANISM_MAX 32
#define UNAUTHENTICATED SLICE("CLIENT_ERROR unauthenticated" CRLF)

static_assert(PACKET_HEADER + HOST_SASL_OUTPUT_MAX <= REQUEST_REPLY_MAX, "a challenge fits");

/* The only place where a session comes to be logged in. */
static void conclude(struct run *run, bool accepted)
{
    run->session->logged_in = accepted;
    counter_add(&run->context->counters.auth_cmds, 1);
    counter_add(&run->context->counters.auth_errors, !accepted);
}

/* ---- Passwords ---- */

static struct slice trim_spaces(struct slice text)
{
    while (text.length > 0 && text.data[0] == ' ')
        slice_take(&text, 1);
    while (text.length > 0 && text.data[text.length - 1] == ' ')
        text.length--;
    return text;
}

static void serve_password(struct run *run, const struct request *request)
{
    const struct host *host = run->context->host;
    struct slice rest = request->text;
    struct slice user = line_take_word(&rest);
    struct slice password = trim_spaces(rest);
    if (password.length == 0) {
        text_say(run, request, SLICE("CLIENT_ERROR bad authentication token format" CRLF));
        return;
    }
    bool accepted = host->check_password(host->owner, user, password);
    conclude(run, accepted);
    text_say(run, request,
             accepted ? SLICE("STORED" CRLF) : SLICE("CLIENT_ERROR authentication failure" CRLF));
}

/* set <any> <any> <any> <bytes>, with "<user> <password>" for a value. */
static enum parsed parse_password(struct run *run, struct request *request)
{
    struct line line;
    size_t reach = MIN(run_available(run), TEXT_UNKNOWN_LINE_MAX + 1);
    const char *next = line_split(&line, run->at, run->at + reach);
    if (!next)
        return reach > TEXT_UNKNOWN_LINE_MAX ? text_close(request) : PARSED_NOTHING;

    size_t length;
    if (line.count == 0 || !text_announces_value(&line, &length)) {
        run->at = next;
        return text_respond(request, UNAUTHENTICATED);
    }
    if (run->context->host->login != HOST_LOGIN_PASSWORD ||
        !slice_equal(line.words[0], SLICE("set"))) {
        run->at = next;
        return text_refuse_value(request, UNAUTHENTICATED, length);
    }
    if (length > SESSION_VALUE_MAX)
        return text_close(request);
    if ((size_t)(run->end - next) < length + strlen(CRLF))
        return PARSED_NOTHING;

    run->at = next + length + strlen(CRLF);
    if (memcmp(next + length, CRLF, strlen(CRLF)) != 0)
        return text_respond(request, SLICE("CLIENT_ERROR bad command line termination" CRLF));
    request->text = (struct slice){next, length};
    request->serve = serve_password;
    return PARSED_BARRIER;
}

enum parsed login_parse(struct run *run, struct request *request)
{
    if (run->session->protocol == SESSION_BINARY)
        return binary_parse_public(run, request);
    return parse_password(run, request);
}

/* ---- SASL ---- */

static void serve_mechanisms(struct run *run, const struct request *request)
{
    const struct host *host = run->context->host;
    struct slice names = SLICE("");
    if (host->sasl.mechanisms(host->owner, &run->session->sasl_exchange, &names) &&
        names.length <= HOST_SASL_OUTPUT_MAX)
        binary_say(run, request, STATUS_OK, 0, names);
    else
        binary_say_status(run, request, STATUS_DENIED);
}

static void serve_exchange(struct run *run, const struct request *request)
{
    struct session *session = run->session;
    const struct host *host = run->context->host;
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
        binary_say(run, request, STATUS_CONTINUE, 0, output);
        return;
    }
    conclude(run, status == HOST_SASL_ACCEPTED);
    login_end(session, host);
    if (session->logged_in)
        binary_say(run, request, STATUS_OK, 0, SLICE("Authenticated"));
    else
        binary_say_status(run, request, STATUS_DENIED);
}

enum parsed login_parse_sasl(struct run *run, struct request *request, const struct packet *packet,
                             unsigned variant)
{
    if (run->context->host->login != HOST_LOGIN_SASL)
        return binary_respond(request, STATUS_UNKNOWN, packet->value_length);
    if (packet->key.length > MECHANISM_MAX)
        return binary_respond(request, STATUS_INVALID, packet->value_length);
    if (packet->value_length > SESSION_VALUE_MAX)
        return binary_respond(request, STATUS_NO_MEMORY, packet->value_length);
    if (run_available(run) < packet->value_length) {
        run->at = request->start;
        return PARSED_NOTHING;
    }
    request->sasl = (struct sasl_message){
        .starts = variant == SASL_START,
        .mechanism = packet->key,
        .input = {run->at, packet->value_length},
    };
    run->at += packet->value_length;
    request->serve = variant == SASL_LIST ? serve_mechanisms : serve_exchange;
    return PARSED_BARRIER;
}

void login_end(struct session *session, const struct host *host)
{
    if (session->sasl_exchange)
        host->sasl.end(host->owner, session->sasl_exchange);
    session->sasl_exchange = NULL;
}
