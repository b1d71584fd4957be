/* A script of one act is all that a source says. The copy must end, and give back all it took. */
#include "cache/stats.h"
#include "fuzz/leaks.h"
#include "fuzz/script.h"
#include "fuzz/targets.h"
#include "support/mock_server.h"
#include "support/mock_source.h"

void fuzz_warm(struct slice input)
{
    struct mock_server *server =
        mock_server_open((struct mock_options){.memory_limit = 2 * MIB, .growth_factor = 1.25});
    struct mock_source *mock =
        mock_source_open(server->cache, server->context.worker, &server->clock.clock);
    struct bytes replies = {0};
    script_take_act(&input, &replies);
    enum warm_state state = mock_source_copy(mock, bytes_slice(&replies));
    assert(state == WARM_DONE || mock->job.failure.text[0] != '\0');
    uint64_t copied = mock->job.copied_items;
    mock_source_close(mock);

    static struct cache_stats stats;
    cache_stats(server->cache, &stats);
    assert(stats.items == copied && stats.charged_bytes == 0 && stats.total.evicted == 0);
    bytes_free(&replies);
    require_no_leaked_reference(server->cache);
    mock_server_close(server);
}
