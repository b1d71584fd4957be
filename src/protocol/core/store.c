/* Handing a value to the cache, or refusing it, and having the outcome reported. */
#include "protocol/core/store.h"

#include "protocol/core/output.h"

void store_serve(struct pass *pass, const struct request *request)
{
    struct cache_result result;
    enum cache_status status = cache_store(pass->worker, &request->key, &request->store, &result);
    if (likely(status != CACHE_DEFERRED))
        request->report(pass, request, status, &result);
}

void store_serve_bad_chunk(struct pass *pass, const struct request *request)
{
    cache_note_bad_store(pass->worker, request->key.name.length, request->store.value.length);
    say_line(pass, request, SLICE("CLIENT_ERROR bad data chunk" CRLF));
}

void store_count_refusal(struct cache_worker *worker, const struct request *request,
                         enum cache_status reason)
{
    enum cache_store_mode mode = request->store.mode;
    if (request->voids_old_value)
        mode = CACHE_SET;
    else if (mode == CACHE_SET)
        mode = CACHE_REPLACE;
    cache_refuse(worker, &request->key, mode, reason);
}

void store_refuse(struct pass *pass, const struct request *request, enum cache_status reason)
{
    store_count_refusal(pass->worker, request, reason);
    request->report(pass, request, reason, NULL);
    pass_swallow(pass, request->store.value.length + terminator_length(pass->session));
}
