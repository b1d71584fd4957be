/* The options of a copy, and the thread that carries it out. */
#include "server/warm/warm.h"

#include <stdlib.h>
#include <sys/random.h>

#include "base/background.h"
#include "base/log.h"
#include "base/number.h"
#include "cache/warming.h"
#include "server/auth/passwords.h"
#include "server/util/host_port.h"
#include "server/warm/copy.h"

#define TLS_PREFIX "tls:"

struct warm {
    _Atomic enum warm_state state;
    bool forgone;
    bool dialled;
    bool dial_failed; /* and job.failure says why */
    char id[U64_DIGITS_MAX + 1];
    struct host_port address;
    struct passwords *passwords; /* or NULL */
    struct background thread;
    struct warm_job job;
    struct source source;
};

/* ---- Options ---- */

static struct tls_client *open_tls(const struct warm *warm, const struct settings *settings,
                                   struct failure *failure)
{
    const struct net_tls_config *own = &settings->net.tls;
    struct tls_client_config config = {
        .name = settings->warm.tls_name ? settings->warm.tls_name : warm->address.host,
        .ca_cert = settings->warm.ca_cert ? settings->warm.ca_cert : own->ca_cert,
        .chain_cert = own->chain_cert,
        .key = own->key,
        .key_is_der = own->key_format == NET_TLS_KEY_DER,
    };
    return tls_client_open(&config, failure);
}

static bool read_options(struct warm *warm, const struct settings *settings,
                         struct failure *failure)
{
    const char *from = settings->warm.from;
    bool speaks_tls = slice_starts_with(slice_of(from), SLICE(TLS_PREFIX));
    if (!host_port_parse(from + (speaks_tls ? strlen(TLS_PREFIX) : 0), &warm->address))
        return misused(failure, "expected a host and a port, as in cache1:11211, [::1]:11211 or "
                                "tls:cache1:11211");
    if (!speaks_tls && (settings->warm.ca_cert || settings->warm.tls_name))
        return misused(failure, "--warm-ca-cert and --warm-tls-name need it to start with tls:");
    if (speaks_tls && !(warm->source.tls = open_tls(warm, settings, failure)))
        return false;

    const char *path = settings->warm.auth_file ? settings->warm.auth_file : settings->auth_file;
    if (path && !(warm->passwords = passwords_load(path, failure)))
        return false;
    if (path)
        passwords_first(warm->passwords, &warm->job.user, &warm->job.password);
    return true;
}

/* ---- The copy ---- */

static bool dial(struct warm *warm)
{
    if (!warm->dialled)
        warm->dial_failed =
            !source_dial(&warm->source, warm->address.host, warm->address.port, &warm->job.failure);
    warm->dialled = true;
    return !warm->dial_failed;
}

static void finish(struct warm *warm, enum warm_state state)
{
    source_close(&warm->source);
    cache_warming_end(warm->job.cache);
    warm->state = state;
}

static int64_t run_copy(void *argument)
{
    struct warm *warm = argument;
    if (warm->state == WARM_COPYING)
        finish(warm, dial(warm) ? warm_copy(&warm->job) : warm_copy_give_up(&warm->job));
    return BACKGROUND_UNTIL_WOKEN;
}

/* ---- Interface ---- */

bool warm_open(struct warm **opened, const struct settings *settings, struct cache *cache,
               struct failure *failure)
{
    const char *from = settings->warm.from;
    if (!from)
        return true;
    struct warm *warm = *opened = calloc(1, sizeof *warm);
    if (!warm)
        return failed(failure, EX_OSERR, "out of memory");
    background_init(&warm->thread);
    source_init(&warm->source, &system_clock);
    warm->job = (struct warm_job){
        .name = from,
        .source = &warm->source,
        .cache = cache,
        .worker = cache_worker_open(cache, NULL),
        .id = warm->id,
        .keys_hidden = !settings->dump_enabled,
    };
    uint64_t id;
    if (!warm->job.worker || getrandom(&id, sizeof id, 0) < 0)
        return failed(failure, EX_OSERR, "--warm-from: cannot prepare the copy: %m");
    *format_u64(warm->id, id) = '\0';

    struct failure cause;
    return read_options(warm, settings, &cause) ||
           failed(failure, cause.status, "--warm-from %s: %s", log_escape(slice_of(from)).text,
                  cause.text);
}

void warm_dial(struct warm *warm)
{
    if (warm)
        dial(warm);
}

void warm_forgo(struct warm *warm)
{
    if (!warm)
        return;
    log_notice("not warming from %s, since the cache was restored from its own file",
               warm->job.name);
    source_close(&warm->source);
    warm->forgone = true;
}

void warm_start(struct warm *warm)
{
    if (!warm || warm->forgone)
        return;
    warm->state = WARM_COPYING;
    if (!cache_warming_begin(warm->job.worker))
        failure_set(&warm->job.failure, EX_OSERR, "out of memory");
    else if (!background_start(&warm->thread, "warm", run_copy, warm))
        failure_set(&warm->job.failure, EX_OSERR, "cannot start a thread: %m");
    else
        return;
    finish(warm, warm_copy_give_up(&warm->job));
}

void warm_stop(struct warm *warm)
{
    if (!warm)
        return;
    warm->job.stopping = true;
    background_stop(&warm->thread);
    if (warm->state == WARM_COPYING) /* the thread never got to its round */
        finish(warm, WARM_DONE);
}

void warm_close(struct warm *warm)
{
    if (!warm)
        return;
    warm_stop(warm);
    background_destroy(&warm->thread);
    source_close(&warm->source);
    if (warm->job.worker)
        cache_worker_close(warm->job.worker);
    passwords_free(warm->passwords);
    free(warm);
}

struct warm_progress warm_progress(const struct warm *warm)
{
    if (!warm)
        return (struct warm_progress){.state = WARM_OFF};
    struct warm_progress progress = {.state = warm->state, .id = warm->id};
    /* The thread may be napping, but nothing more can be copied. */
    if (progress.state == WARM_COPYING && cache_warming_was_flushed(warm->job.cache))
        progress.state = WARM_DONE;
#define X(name, help) progress.name = counter_read(&warm->job.name);
    WARM_COUNTS(X)
#undef X
    return progress;
}
