/* Choosing the way of a request's value, by its size and by how much of it has come. */
#include "protocol/core/value.h"

#include "protocol/core/store.h"
#include "protocol/core/upload.h"

static void serve_too_large(struct pass *pass, const struct request *request)
{
    store_refuse(pass, request, CACHE_TOO_LARGE);
}

enum parsed value_parse(struct pass *pass, struct request *request)
{
    struct session *session = pass->session;
    struct slice *value = &request->store.value;
    if (unlikely(!cache_fits(pass->worker, request->key.name.length, value->length))) {
        request->serve = serve_too_large;
        return PARSED_BARRIER;
    }

    size_t length = value->length + terminator_length(session);
    if (unlikely(pass_available(pass) < length)) {
        if (value->length <= SESSION_VALUE_MAX || session->datagram) {
            session->shortfall = length - pass_available(pass);
            pass->at = request->start;
            return PARSED_NOTHING;
        }
        request->serve = upload_offer;
        return PARSED_BARRIER;
    }

    if (unlikely(session->state == SESSION_OFFERING)) { /* it has all come in the meantime */
        session->state = SESSION_READY;
        session->upload.verdict = UPLOAD_UNDECIDED;
    }
    value->data = pass->at;
    pass->at += length;
    if (unlikely(!is_terminator(session, value->data + value->length)))
        request->serve = store_serve_bad_chunk;
    return PARSED_REQUEST;
}
