/* Each line of the input is one word of a command line, and a line of any --config file. */
#include <stdlib.h>

#include "cache/admin.h"
#include "fuzz/targets.h"
#include "net/bind/spec.h"
#include "server/options/parse.h"
#include "server/options/table.h"
#include "server/util/words.h"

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

/* The entries of -l are parsed only as the sockets open. */
static void check_addresses(const struct net_config *config)
{
    struct slice list = slice_of(config->listen);
    for (struct slice entry; (entry = listen_spec_next(&list)).length > 0;) {
        struct listen_spec spec;
        struct problem error;
        if (listen_spec_parse(entry, config, &spec, &error))
            assert(memchr(spec.host, '\0', sizeof spec.host) && spec.port <= UINT16_MAX &&
                   (!spec.tls || config->tls.enabled));
        else
            assert(error.usage && slice_starts_with(slice_of(error.text), SLICE("-l ")));
    }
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
    if (settings->net.listen)
        check_addresses(&settings->net);
    if (cache->growth_factor > 0 || cache->chunk_min > 0 || cache->hash_power > 0)
        check_classes(*cache);
}

static struct slice whole_input;

static bool read_input(const char *path, char *buffer, size_t capacity, struct slice *content)
{
    (void)path;
    /* All but the first line, where --config itself would be refused. */
    struct slice rest = whole_input;
    word_split(&rest, '\n');
    rest.length = MIN(rest.length, capacity);
    copy_bytes(buffer, rest);
    *content = (struct slice){buffer, rest.length};
    return true;
}

void fuzz_options(struct slice input)
{
    whole_input = input;
    char *words[WORDS_MAX];
    size_t count = 0;
    for (; count < WORDS_MAX && input.length > 0; count++) {
        struct slice line = word_split(&input, '\n');
        words[count] = strndup(line.data, line.length);
        assert(words[count]);
    }

    struct settings settings;
    struct failure failure = {0};
    if (settings_parse(&settings, words, count, read_input, &failure))
        check_accepted(&settings);
    else /* with one line that names an option */
        assert(failure.status == EX_USAGE && strchr(failure.text, '-') &&
               !strpbrk(failure.text, "\r\n"));
    settings_free(&settings);
    while (count > 0)
        free(words[--count]);
}
