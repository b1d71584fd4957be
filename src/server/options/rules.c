/* The rules that tie one option to another. */
#include "server/options/rules.h"

#include "server/options/flash_files.h"
#include "server/options/types.h"

static bool settle_cache(struct settings *settings, struct failure *failure)
{
    struct cache_config *cache = &settings->cache;
    struct cache_tuning *tuning = &cache->tuning;
    if (cache->item_size_max > cache->memory_limit / 2)
        return misused(failure,
                       "-I (--max-item-size) is %s, but can be at most half of -m, which is %s",
                       option_format_size(cache->item_size_max).text,
                       option_format_size(cache->memory_limit).text);
    if (tuning->hot_lru_pct + tuning->warm_lru_pct > HOT_AND_WARM_PCT_MAX)
        return misused(failure, "-o hot_lru_pct and warm_lru_pct can add up to at most %d, not %u",
                       HOT_AND_WARM_PCT_MAX, tuning->hot_lru_pct + tuning->warm_lru_pct);

    if (!cache->maintainer) {
        if (tuning->temp_lru)
            return misused(failure, "-o temporary_ttl needs lru_maintainer, which is off");
        if (settings->lru_mode_given && tuning->lru_mode != CACHE_LRU_FLAT)
            return misused(failure, "-o lru_mode can only be flat while lru_maintainer is off");
        tuning->lru_mode = CACHE_LRU_FLAT;
    }
    if (settings->lru_limits_given)
        settings_prefer_segmented(settings, tuning);
    tuning->automove = settings_automove(settings);
    if (settings->inert.slab_chunk_max <=
        KIB) /* kilobytes; older releases of memcached took bytes */
        settings->inert.slab_chunk_max *= KIB;
    return true;
}

static bool settle_net(struct settings *settings, struct failure *failure)
{
    struct net_config *net = &settings->net;
    if (net->napi_ids > net->workers)
        return misused(failure, "-N (--napi-ids) is %u, but can be at most -t, which is %u",
                       net->napi_ids, net->workers);
    if (net->udp_port != NET_PORT_OFF && !settings->tcp_port_given)
        net->tcp_port = net->udp_port;
    if (settings->drop_privileges)
        net->io_uring = false;
    net->dry_run = settings->check;
    return true;
}

static bool settle_flash(const struct settings *settings, struct failure *failure)
{
    if (settings->flash.page_size % MIB != 0)
        return misused(failure, "-o ext_page_size must be a whole number of megabytes");
    if (!settings->flash.files)
        return true;
    if (settings->net.udp_port != NET_PORT_OFF)
        return misused(failure, "-o ext_path cannot be used with -U: a datagram cannot wait");
    struct flash_files files;
    return flash_files_parse(settings, &files, failure);
}

/* Each kind of login exists in one protocol, and needs a connection to be remembered by. */
static bool settle_login(struct settings *settings, struct failure *failure)
{
    if (!settings->sasl && !settings->auth_file)
        return true;
    if (settings->sasl && settings->auth_file)
        return misused(failure, "-S and -Y cannot be used together: choose one kind of login");

    const char *flag = settings->sasl ? "-S" : "-Y";
    enum net_protocol protocol = settings->sasl ? NET_PROTOCOL_BINARY : NET_PROTOCOL_ASCII;
    if (settings->net.udp_port != NET_PORT_OFF)
        return misused(failure, "%s cannot be used with -U: there is no login over UDP", flag);
    if (settings->protocol_given && settings->net.protocol != protocol)
        return misused(failure, "with %s, -B (--protocol) can only be %s", flag,
                       settings->sasl ? "binary" : "ascii");
    settings->net.protocol = protocol;
    return true;
}

bool settings_settle(struct settings *settings, struct failure *failure)
{
    if (settings->check)
        settings->daemon = false;
    return settle_cache(settings, failure) && settle_net(settings, failure) &&
           settle_flash(settings, failure) && settle_login(settings, failure);
}
