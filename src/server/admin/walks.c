/*
 * The commands that go through every item.
 *
 * A walk runs on the client's own worker, a short stretch in each step, and only as fast as the
 * client reads. Between steps it holds nothing but a cursor.
 */
#include <inttypes.h>

#include "cache/stats.h"
#include "cache/warming.h"
#include "protocol/base64.h"
#include "server/admin/handlers.h"

/* Each is a few dozen items: together, well under a millisecond of other clients' time. */
#define STRETCHES_PER_STEP 16

#define ALL_CLASSES (~(uint64_t)1)
#define BAD_CLASS "BADCLASS invalid class id"
#define CRAWLER_DISABLED "CLIENT_ERROR lru crawler disabled"

/* Returns whether the walk is complete. */
static bool walk_a_while(struct host_call *call, cache_visitor *visit, void *context)
{
    for (unsigned i = 0; i < STRETCHES_PER_STEP && answer_has_room(call, ANSWER_LINE_MAX); i++) {
        if (!cache_walk(call->context->worker, &call->progress->cursor, visit, context))
            return true;
    }
    return false;
}

/* "1,2,3" or "all", as a set of bits. Returns 0 for anything else. */
static uint64_t parse_classes(struct slice list)
{
    if (word_is(list, "all"))
        return ALL_CLASSES;
    uint64_t classes = 0;
    while (list.length > 0) {
        struct slice word = word_split(&list, ',');
        int64_t id;
        if (word_to_integer(word, 1, CACHE_CLASSES - 1, &id))
            classes |= (uint64_t)1 << id;
        else if (word.length > 0)
            return 0;
    }
    return classes;
}

/* ---- Listing keys ---- */

struct dump {
    struct host_call *call;
    uint64_t classes;
    uint64_t limit; /* on the rows; 0 for none */
    /* Returns whether the item could be listed. */
    bool (*write_row)(struct host_call *call, const struct cache_view *view);
};

static bool reached_limit(const struct dump *dump)
{
    return dump->limit > 0 && dump->call->progress->count >= dump->limit;
}

static enum cache_verdict dump_item(void *context, const struct cache_view *view)
{
    const struct dump *dump = context;
    if (!(dump->classes >> view->class_id & 1))
        return CACHE_KEEP;
    if (reached_limit(dump) || !answer_has_room(dump->call, ANSWER_LINE_MAX))
        return CACHE_STOP;
    dump->call->progress->count += dump->write_row(dump->call, view);
    return CACHE_KEEP;
}

static bool dump_a_while(struct dump dump)
{
    return walk_a_while(dump.call, dump_item, &dump) || reached_limit(&dump);
}

static int64_t unix_expiry(const struct host_call *call, const struct cache_view *view,
                           int64_t if_never)
{
    const struct cache_worker *worker = call->context->worker;
    if (view->expiry == CACHE_NEVER)
        return if_never;
    return cache_unix_time(worker) + cache_seconds_left(worker, view->expiry);
}

/* This row has no way to escape a key, and one with a line end in it would forge rows. */
static bool write_cachedump_row(struct host_call *call, const struct cache_view *view)
{
    if (!word_is_plain(view->key))
        return false;
    answer_text(call, "ITEM %.*s [%u b; %" PRId64 " s]\r\n", (int)view->key.length, view->key.data,
                view->value_length, unix_expiry(call, view, 0));
    return true;
}

static bool write_metadump_row(struct host_call *call, const struct cache_view *view)
{
    char key[URI_ENCODED_MAX(CACHE_KEY_MAX)];
    answer_text(call,
                "key=%s exp=%" PRId64 " la=%" PRId64 " cas=%" PRIu64
                " fetch=%s cls=%u size=%u flags=%u ",
                word_uri_encode(key, view->key), unix_expiry(call, view, -1),
                cache_unix_time(call->context->worker) - view->idle_seconds, view->cas,
                view->fetched ? "yes" : "no", view->class_id, view->size, view->client_flags);
    struct flash_address address;
    if (cache_view_address(call->context->worker, view, &address))
        answer_text(call, "ext_page=%u ext_offset=%u ", address.segment, address.offset);
    answer_text(call, "\n");
    return true;
}

static bool write_mgdump_row(struct host_call *call, const struct cache_view *view)
{
    char encoded[BASE64_LENGTH(CACHE_KEY_MAX)];
    if (view->binary_key || !word_is_plain(view->key))
        answer_text(call, "mg %.*s b\r\n", (int)(base64_encode(encoded, view->key) - encoded),
                    encoded);
    else
        answer_text(call, "mg %.*s\r\n", (int)view->key.length, view->key.data);
    return true;
}

static bool class_is_empty(struct cache *cache, int64_t id)
{
    struct cache_stats stats;
    cache_stats(cache, &stats);
    return stats.classes[id].items == 0;
}

enum host_outcome run_cachedump(const struct admin_request *request)
{
    struct host_call *call = request->call;
    int64_t id;
    int64_t limit;
    if (call->binary)
        return HOST_UNKNOWN;
    if (!request->server->settings.dump_enabled)
        return refuse(request, "CLIENT_ERROR stats cachedump not allowed");
    if (request->argument_count < 2)
        return refuse(request, "CLIENT_ERROR bad command line");
    if (!integer_argument(request, 0, 0, UINT32_MAX, &id) ||
        !integer_argument(request, 1, 0, UINT32_MAX, &limit))
        return refuse(request, BAD_FORMAT);
    if (id >= CACHE_CLASSES)
        return refuse(request, "CLIENT_ERROR Illegal slab id");

    /* Clients list all keys by asking for each class in turn, and most are empty. */
    bool empty = call->progress->step == 0 && class_is_empty(request->server->cache, id);
    if (!empty &&
        !dump_a_while((struct dump){call, (uint64_t)1 << id, (uint64_t)limit, write_cachedump_row}))
        return HOST_AGAIN;
    answer_end(call);
    return HOST_DONE;
}

static enum host_outcome run_crawler_dump(const struct admin_request *request, struct dump dump,
                                          const char *refusal, const char *ending)
{
    struct slice list = request->arguments[0];
    dump.call = request->call;
    dump.classes = word_is(list, "hash") ? ALL_CLASSES : parse_classes(list);
    if (dump.call->progress->step == 0) {
        /* These need no crawler, but memcached's do. */
        if (!cache_tuning(request->server->cache).crawler)
            return refuse(request, CRAWLER_DISABLED);
        if (!request->server->settings.dump_enabled)
            return refuse(request, refusal);
        if (dump.classes == 0)
            return refuse(request, BAD_CLASS);
        answer_text(dump.call, "OK\r\n");
    }
    if (!dump_a_while(dump))
        return HOST_AGAIN;
    answer_done(dump.call, "%s", ending);
    return HOST_DONE;
}

enum host_outcome run_metadump(const struct admin_request *request)
{
    return run_crawler_dump(request, (struct dump){.write_row = write_metadump_row},
                            "ERROR metadump not allowed", "END");
}

enum host_outcome run_mgdump(const struct admin_request *request)
{
    return run_crawler_dump(request, (struct dump){.write_row = write_mgdump_row},
                            "ERROR key dump not allowed", "EN");
}

/* ---- Removing items ---- */

enum host_outcome run_crawl(const struct admin_request *request)
{
    uint64_t classes = parse_classes(request->arguments[0]);
    if (!cache_tuning(request->server->cache).crawler)
        return refuse(request, CRAWLER_DISABLED);
    if (classes == 0)
        return refuse(request, BAD_CLASS);
    if (!cache_request_crawl(request->server->cache, classes))
        return refuse(request, "BUSY currently processing crawler request");
    return succeed(request);
}

struct purge {
    struct slice prefix;
    uint64_t *removed;
};

static enum cache_verdict purge_item(void *context, const struct cache_view *view)
{
    const struct purge *purge = context;
    if (!slice_starts_with(view->key, purge->prefix))
        return CACHE_KEEP;
    ++*purge->removed;
    return CACHE_REMOVE;
}

enum host_outcome run_delete_prefix(const struct admin_request *request)
{
    struct host_call *call = request->call;
    struct purge purge = {request->arguments[0], &call->progress->count};
    /* Alone, "noreply" is the prefix. */
    if (request->argument_count > 1)
        answer_take_noreply(call);
    if (request->argument_count != (call->silent ? 2 : 1) || purge.prefix.length > CACHE_KEY_MAX)
        return refuse(request, BAD_FORMAT);
    if (!request->server->settings.flush_enabled)
        return refuse(request, "CLIENT_ERROR delete_prefix not allowed");

    if (call->progress->step == 0)
        cache_warming_exclude_prefix(call->context->worker, purge.prefix);
    if (!walk_a_while(call, purge_item, &purge))
        return HOST_AGAIN;
    answer_done(call, "DELETED %" PRIu64, *purge.removed);
    return HOST_DONE;
}
