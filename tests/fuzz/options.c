/* Each line of the input is one word of a command line. */
#include <stdlib.h>

#include "cache/admin.h"
#include "fuzz/targets.h"
#include "server/options/option.h"
#include "server/options/parse.h"
#include "server/words.h"

#define WORDS_MAX 16

/* Whatever chunk sizes were asked for, values of all sizes can be stored. */
static void check_classes(struct cache_config config)
{
    static const char zeros[8 * KIB];
    config.memory_limit = config.memory_reach = 4 * MIB;
    config.item_size_max = MIB;
    config.hash_seed = 1;
    config.evict = true;
    struct cache *cache = cache_open(&config);
    struct cache_worker *worker = cache ? cache_worker_open(cache, NULL) : NULL;
    assert(worker);

    cache_batch_begin(worker);
    struct cache_key key = cache_key_of(worker, SLICE("key"));
    for (size_t length = 1; length < sizeof zeros; length *= 9) {
        struct cache_store store = {.value = {zeros, length}, .expiry = CACHE_NEVER};
        enum cache_status status = cache_store(worker, &key, &store, NULL);
        assert(status == CACHE_OK);
    }
    cache_batch_end(worker);
    cache_worker_close(worker);
    assert(!cache_check(cache));
    cache_close(cache);
}

static void check_accepted(const struct settings *settings)
{
    const struct cache_config *cache = &settings->cache;
    assert(cache->memory_limit >= CACHE_MEMORY_MIN && cache->memory_limit <= CACHE_MEMORY_MAX);
    assert(cache->item_size_max <= MIN(cache->memory_limit / 2, CACHE_ITEM_MAX));
    assert(cache->tuning.hot_lru_pct + cache->tuning.warm_lru_pct <= HOT_AND_WARM_PCT_MAX);
    assert(settings->net.workers > 0);
    if (settings->sasl || settings->auth_file)
        assert(settings->net.udp_port == NET_PORT_OFF &&
               settings->net.protocol ==
                   (settings->sasl ? NET_PROTOCOL_BINARY : NET_PROTOCOL_ASCII));

    FOR_EACH_OPTION(option) {
        if (option->setting && option->type->report)
            option->type->report(option, settings);
    }
    if (cache->growth_factor > 0 || cache->chunk_min > 0 || cache->hash_power > 0)
        check_classes(*cache);
}

void fuzz_options(struct slice input)
{
    char *words[WORDS_MAX];
    size_t count = 0;
    for (; count < WORDS_MAX && input.length > 0; count++) {
        struct slice line = word_split(&input, '\n');
        words[count] = strndup(line.data, line.length);
        assert(words[count]);
    }

    struct settings settings;
    struct failure failure = {0};
    if (settings_parse(&settings, words, count, &failure))
        check_accepted(&settings);
    else /* with one line that names an option */
        assert(failure.status == EX_USAGE && strchr(failure.text, '-') &&
               !strpbrk(failure.text, "\r\n"));
    settings_free(&settings);
    while (count > 0)
        free(words[--count]);
}
