/* The defaults of the settings that the lower layers know nothing of. */
#include "server/options/settings.h"

#include "base/compiler.h"

struct settings settings_default(void)
{
    struct settings settings = {
        .cache = cache_config_default(),
        .net = net_config_default(),
        .flush_enabled = true,
        .dump_enabled = true,
        .watch_enabled = true,
        .slab_reassign = true,
        .slab_automove = 1,
        .watcher_buffer_size = 256 * KIB,
        .prefix_delimiter = ':',
        .flash.page_size = 64 * MIB,
        .flash.threads = 1,
        .inert.flash = {.buffer_size = 4 * MIB,
                        .io_depth = 1,
                        .max_sleep = 1000000,
                        .max_frag = 0.8},
        .inert.chunked_items = true,
        .inert.hash_algorithm = HASH_MURMUR3,
        .inert.automove_window = 10,
        .inert.automove_ratio = 0.8,
        .inert.automove_free_ratio = 0.01,
        .inert.slab_chunk_max = 512 * KIB,
        .inert.worker_buffer_size = 64 * KIB,
    };
    /* The engine then picks its own, finer classes. */
    settings.cache.growth_factor = 0;
    settings.cache.chunk_min = 0;
    return settings;
}
