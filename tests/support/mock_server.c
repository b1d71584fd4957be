#include "support/mock_server.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>

#include "base/number.h"
#include "cache/hold.h"
#include "protocol/answer.h"

/* Keeps a fuzzer's commands short. */
#define REPEATS_MAX 100000

static bool word_is(const struct host_call *call, size_t index, const char *word)
{
    return index < call->word_count && slice_equal(call->words[index], slice_of(word));
}

static bool last_word_is_count(const struct host_call *call, uint64_t *count)
{
    return parse_u64(call->words[call->word_count - 1], count) && *count <= REPEATS_MAX;
}

static enum host_outcome answer_stats(struct host_call *call)
{
    uint64_t rows;
    if (call->word_count == 1) {
        answer_stat(call, "answer", "%d", 42);
    } else if (word_is(call, 1, "wide")) {
        answer_stat(call, "wide", "%05000d", 0);
    } else if (word_is(call, 1, "dump")) {
        answer_text(call, "row %d\n", 1);
    } else if (word_is(call, 1, "rows") && last_word_is_count(call, &rows)) {
        for (; call->progress->position < rows; call->progress->position++) {
            if (!answer_has_room(call, ANSWER_LINE_MAX))
                return HOST_AGAIN;
            answer_stat_u64(call, "row", call->progress->position);
        }
    } else if (word_is(call, 1, "reset")) {
        answer_done(call, "RESET");
        return HOST_DONE;
    } else {
        return HOST_UNKNOWN;
    }
    answer_end(call);
    return HOST_DONE;
}

static enum host_outcome answer_steps(struct host_call *call)
{
    uint64_t steps;
    answer_take_noreply(call);
    if (!last_word_is_count(call, &steps))
        answer_error(call, "CLIENT_ERROR bad count");
    else if (call->progress->step + 1 < steps)
        return HOST_AGAIN;
    else
        answer_done(call, "TOOK %" PRIu64, call->progress->step + 1);
    return HOST_DONE;
}

static enum host_outcome answer_command(void *owner, struct host_call *call)
{
    if (word_is(call, 0, "stats"))
        return answer_stats(call);
    if (word_is(call, 0, "steps"))
        return answer_steps(call);
    if (word_is(call, 0, "shutdown"))
        return HOST_CLOSE;
    if (!word_is(call, 0, "watch"))
        return HOST_UNKNOWN;
    answer_done(call, "OK");
    call->watcher = owner;
    return HOST_WATCH;
}

static bool check_password(void *owner, struct slice user, struct slice password)
{
    (void)owner;
    return slice_equal(user, SLICE("user")) && slice_equal(password, SLICE("pass word"));
}

static void open_exchange(struct mock_server *server, void **exchange)
{
    if (!*exchange)
        server->sasl_exchanges++;
    *exchange = server;
}

static bool sasl_mechanisms(void *owner, void **exchange, struct slice *output)
{
    open_exchange(owner, exchange);
    *output = SLICE("PLAIN TWICE");
    return true;
}

static enum host_sasl_status sasl_step(void *owner, void **exchange, struct slice input,
                                       struct slice *output)
{
    (void)output;
    assert(*exchange == owner);
    return slice_equal(input, SLICE("secret")) ? HOST_SASL_ACCEPTED : HOST_SASL_DENIED;
}

static enum host_sasl_status sasl_start(void *owner, void **exchange, struct slice mechanism,
                                        struct slice input, struct slice *output)
{
    open_exchange(owner, exchange);
    if (slice_equal(mechanism, SLICE("PLAIN")))
        return sasl_step(owner, exchange, input, output);
    *output = SLICE("again");
    return slice_equal(mechanism, SLICE("TWICE")) ? HOST_SASL_CONTINUE : HOST_SASL_DENIED;
}

static void sasl_end(void *owner, void *exchange)
{
    struct mock_server *server = owner;
    assert(exchange == server);
    server->sasl_exchanges--;
}

struct mock_server *mock_server_open(struct mock_options options)
{
    /* Tests open thousands of caches, and clearing huge pages would take most of their time. */
    prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);

    struct mock_server *server = calloc(1, sizeof *server);
    assert(server);
    manual_clock_init(&server->clock, MOCK_UNIX_TIME * INT64_C(1000));

    struct cache_config config = cache_config_default();
    config.clock = &server->clock.clock;
    config.hash_seed = 1;
    config.memory_limit = options.memory_limit ? options.memory_limit : 16 * MIB;
    config.memory_reach = config.memory_limit;
    config.item_size_max = options.item_size_max ? options.item_size_max : MIB;
    config.growth_factor = options.growth_factor;
    config.evict = !options.no_eviction;
    server->cache = cache_open(&config);
    assert(server->cache);

    server->host = (struct host){
        .owner = server,
        .flush_disabled = options.flush_disabled,
        .requests_per_turn = options.requests_per_turn,
        .command = answer_command,
        .login = options.login,
        .check_password = check_password,
        .sasl = {sasl_mechanisms, sasl_start, sasl_step, sasl_end},
    };
    server->context.host = &server->host;
    server->context.worker = cache_worker_open(server->cache, &server->context);
    assert(server->context.worker);
    return server;
}

void mock_server_close(struct mock_server *server)
{
    cache_worker_close(server->context.worker);
    const char *fault = cache_check(server->cache);
    if (fault)
        fprintf(stderr, "the cache is damaged: %s\n", fault);
    assert(!fault);
    assert(cache_parked_bytes(server->cache) == 0);
    assert(server->sasl_exchanges == 0);
    cache_close(server->cache);
    free(server);
}
