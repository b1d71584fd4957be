/* Parsing one entry of -l. */
#include "net/bind/spec.h"

#include "base/number.h"

/* Each step below takes its part from the front of `rest`, and returns NULL or what is wrong. */

static bool take_prefix(struct slice *rest, const char *prefix)
{
    if (!slice_starts_with(*rest, slice_of(prefix)))
        return false;
    slice_take(rest, strlen(prefix));
    return true;
}

static bool take_until(struct slice *rest, const char *ending, struct slice *taken)
{
    const char *found = memmem(rest->data, rest->length, ending, strlen(ending));
    if (!found)
        return false;
    *taken = slice_take(rest, (size_t)(found - rest->data));
    return take_prefix(rest, ending);
}

static const char *parse_protocol(struct slice *rest, struct listen_spec *spec)
{
    if (take_prefix(rest, "ascii]:"))
        spec->protocol = NET_PROTOCOL_ASCII;
    else if (take_prefix(rest, "binary]:"))
        spec->protocol = NET_PROTOCOL_BINARY;
    else if (take_prefix(rest, "negotiating]:"))
        spec->protocol = NET_PROTOCOL_NEGOTIATING;
    else
        return "expected proto[ascii]:, proto[binary]: or proto[negotiating]:";
    return NULL;
}

/* A tag only routes requests in memcached's proxy, so it is checked and forgotten. */
static const char *parse_tag(struct slice *rest)
{
    struct slice name;
    return take_until(rest, "]:", &name) && name.length > 0 ? NULL : "expected tag[name]:";
}

static const char *choose_tls(struct listen_spec *spec, const struct net_config *config, bool tls,
                              enum net_tls_verify verify)
{
    spec->tls = tls;
    spec->verify = verify;
    return config->tls.enabled ? NULL : "notls:, btls: and mtls: need -Z";
}

static const char *parse_prefixes(struct slice *rest, const struct net_config *config,
                                  struct listen_spec *spec)
{
    const char *problem = NULL;
    unsigned tls_modes = 0;
    while (!problem) {
        bool is_tls_mode = true;
        if (take_prefix(rest, "notls:")) {
            problem = choose_tls(spec, config, false, NET_TLS_VERIFY_NONE);
        } else if (take_prefix(rest, "btls:")) {
            problem = choose_tls(spec, config, true, NET_TLS_VERIFY_NONE);
        } else if (take_prefix(rest, "mtls:")) {
            problem = choose_tls(spec, config, true, NET_TLS_VERIFY_REQUIRE);
        } else {
            is_tls_mode = false;
            if (take_prefix(rest, "proto["))
                problem = parse_protocol(rest, spec);
            else if (take_prefix(rest, "tag["))
                problem = parse_tag(rest);
            else
                break;
        }
        if (is_tls_mode && ++tls_modes > 1)
            problem = "expected only one of notls:, btls: and mtls:";
    }
    return problem;
}

static const char *parse_host(struct slice *rest, struct listen_spec *spec)
{
    struct slice host;
    if (take_prefix(rest, "[")) {
        if (!take_until(rest, "]", &host))
            return "expected ] after the IPv6 address";
    } else {
        /* Two colons or more make a bare IPv6 address, which has no port. */
        const char *colon = memchr(rest->data, ':', rest->length);
        bool has_port = colon && colon == memrchr(rest->data, ':', rest->length);
        host = slice_take(rest, has_port ? (size_t)(colon - rest->data) : rest->length);
    }
    if (host.length == 0 || host.length >= sizeof spec->host)
        return "expected an address, a host name or *";
    if (!slice_equal(host, SLICE("*")))
        memcpy(spec->host, host.data, host.length);
    return NULL;
}

static const char *parse_port(struct slice *rest, struct listen_spec *spec)
{
    if (rest->length == 0)
        return NULL;
    uint64_t port = 0;
    if (!take_prefix(rest, ":") || !(slice_equal(*rest, SLICE("-1")) || parse_u64(*rest, &port)) ||
        port > UINT16_MAX)
        return "expected a port from 0 to 65535";
    spec->port = port == 0 ? NET_PORT_ANY : (int)port;
    return NULL;
}

static bool is_separator(char character)
{
    return character == ',' || character == ';' || character == ' ';
}

struct slice listen_spec_next(struct slice *list)
{
    while (list->length > 0 && is_separator(list->data[0]))
        slice_take(list, 1);
    size_t length = 0;
    while (length < list->length && !is_separator(list->data[length]))
        length++;
    return slice_take(list, length);
}

bool listen_spec_parse(struct slice entry, const struct net_config *config,
                       struct listen_spec *spec, struct problem *error)
{
    *spec = (struct listen_spec){
        .port = NET_PORT_OFF,
        .protocol = config->protocol,
        .tls = config->tls.enabled,
        .verify = config->tls.verify_mode,
    };
    struct slice rest = entry;
    const char *problem = parse_prefixes(&rest, config, spec);
    if (!problem)
        problem = parse_host(&rest, spec);
    if (!problem)
        problem = parse_port(&rest, spec);
    if (problem)
        return problem_set_usage(error, "-l %.*s: %s", (int)MIN(entry.length, 300), entry.data,
                                 problem);
    return true;
}
