/* Calling the host for one step of a command, and acting on the outcome. */
#include "protocol/core/ask_host.h"

#include "protocol/answer.h"
#include "protocol/syntax/line.h"

static_assert(ANSWER_STEP_MAX + ANSWER_LINE_MAX + REPLY_LOANS_MAX * sizeof(struct reply_loan) <=
                  REPLY_MEMORY_MIN,
              "an empty reply has room for a step");

static enum host_outcome take_step(struct pass *pass, const struct request *request,
                                   const char *name, struct host_call *call)
{
    struct session *session = pass->session;
    *call = (struct host_call){
        .context = pass->context,
        .progress = &session->progress,
        .binary = session->protocol == SESSION_BINARY,
        .datagram = session->datagram,
        .reply = pass->reply,
    };
    if (call->binary)
        call->opaque = request->packet.opaque;
    if (name)
        call->words[call->word_count++] = slice_of(name);
    struct slice rest = request->text;
    struct slice word;
    while (call->word_count < HOST_WORDS_MAX && (word = line_take_word(&rest)).length > 0)
        call->words[call->word_count++] = word;

    if (session->state != SESSION_ANSWERING)
        session->progress = (struct host_progress){0};
    const struct host *host = pass->context->host;
    enum host_outcome outcome = host->command(host->owner, call);
    session->progress.step++;
    return outcome;
}

static bool has_room_for_step(const struct pass *pass)
{
    return reply_has_room(pass->reply, ANSWER_STEP_MAX + ANSWER_LINE_MAX);
}

bool ask_host(struct pass *pass, const struct request *request, const char *name)
{
    if (!has_room_for_step(pass)) {
        pass_stop_before(pass, request, SESSION_REPLY_FULL);
        return true;
    }
    struct session *session = pass->session;
    struct host_call call;
    enum host_outcome outcome = take_step(pass, request, name, &call);
    switch (outcome) {
    case HOST_DONE:
    case HOST_UNKNOWN:
        session->state = SESSION_READY;
        break;
    case HOST_AGAIN:
        session->state = SESSION_ANSWERING;
        pass_stop_before(pass, request,
                         has_room_for_step(pass) ? SESSION_YIELDED : SESSION_REPLY_FULL);
        break;
    case HOST_CLOSE:
        session->state = SESSION_CLOSED;
        break;
    case HOST_WATCH:
        session->state = SESSION_WATCHING;
        session->watcher = call.watcher;
        pass->at = pass->end;
        pass_stop(pass, SESSION_BECAME_WATCHER);
        break;
    }
    return outcome != HOST_UNKNOWN;
}
