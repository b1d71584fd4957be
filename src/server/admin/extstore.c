/* The commands that tune the flash tier and list its segments, by memcached's names. */
#include <stdio.h>

#include "server/admin/handlers.h"
#include "server/options/table.h"

/* Each of these sets the option "ext_" and the word, within that option's range. */
static const struct option_spec *option_for(struct slice word)
{
    static const char *const words[] = {"item_size",    "item_age",      "low_ttl",
                                        "recache_rate", "compact_under", "drop_under",
                                        "max_sleep",    "max_frag",      "drop_unread"};
    for (size_t i = 0; i < ARRAY_LENGTH(words); i++)
        if (word_is(word, words[i]))
            return option_named(slice_of(option_format("ext_%s", words[i]).text));
    return NULL;
}

enum host_outcome run_extstore(const struct admin_request *request)
{
    struct server *server = request->server;
    const struct option_spec *option =
        request->argument_count >= 2 ? option_for(request->arguments[0]) : NULL;
    if (!option)
        return refuse(request, "ERROR");

    struct cache_tuning tuning = server_begin_tuning(server);
    struct settings changed = {.cache.tuning = tuning, .inert.flash = server->settings.inert.flash};
    bool is_valid = option->type->parse(option, request->arguments[1], &changed) == OPTION_SET;
    if (is_valid) {
        tuning = changed.cache.tuning;
        server->settings.inert.flash = changed.inert.flash;
    }
    return server_commit_tuning(server, &tuning) && is_valid ? succeed(request)
                                                             : refuse(request, "ERROR");
}

enum host_outcome run_extstore_free_memchunks(const struct admin_request *request)
{
    int64_t ignored;
    return integer_argument(request, 0, 0, CACHE_CLASSES - 1, &ignored) &&
                   integer_argument(request, 1, 0, UINT32_MAX, &ignored)
               ? succeed(request)
               : refuse(request, "ERROR");
}

static void answer_field(struct host_call *call, uint32_t page, const char *field, uint64_t number)
{
    char name[32];
    (void)snprintf(name, sizeof name, "%u:%s", page, field);
    answer_stat_u64(call, name, number);
}

enum host_outcome run_stats_extstore(const struct admin_request *request)
{
    struct host_call *call = request->call;
    struct flash *flash = cache_flash(request->server->cache);
    struct flash_stats stats = {0};
    if (flash)
        flash_stats(flash, &stats);
    for (uint64_t *next = &call->progress->position; *next < stats.pages_free + stats.pages_used;
         ++*next) {
        if (!answer_has_room(call, 4 * ANSWER_LINE_MAX))
            return HOST_AGAIN;
        uint32_t page = (uint32_t)*next;
        struct flash_segment_stats segment = flash_segment_stats(flash, page);
        answer_field(call, page, "version", segment.generation);
        answer_field(call, page, "bytes", segment.live_bytes);
        answer_field(call, page, "bucket", 0);
        answer_field(call, page, "free_bucket", 0);
    }
    answer_end(call);
    return HOST_DONE;
}
