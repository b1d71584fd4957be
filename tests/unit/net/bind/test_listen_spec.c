#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/compiler.h"
#include "net/bind/spec.h"

static struct net_config config_with_tls(void)
{
    struct net_config config = net_config_default();
    config.tls.enabled = true;
    config.tls.verify_mode = NET_TLS_VERIFY_REQUEST;
    return config;
}

static struct listen_spec parse(const char *entry)
{
    struct net_config config = config_with_tls();
    struct listen_spec spec;
    struct problem error;
    if (!listen_spec_parse(slice_of(entry), &config, &spec, &error))
        fail_msg("%s", error.text);
    return spec;
}

static void hosts_and_ports(void **state)
{
    (void)state;
    static const struct {
        const char *entry;
        const char *host;
        int port;
    } cases[] = {
        {"127.0.0.1", "127.0.0.1", NET_PORT_OFF},
        {"localhost:65535", "localhost", 65535},
        {"localhost:0", "localhost", NET_PORT_ANY},
        {"localhost:-1", "localhost", NET_PORT_ANY},
        {"::1", "::1", NET_PORT_OFF},
        {"fe80::1:11211", "fe80::1:11211", NET_PORT_OFF},
        {"[::1]", "::1", NET_PORT_OFF},
        {"[fe80::1%lo]:5", "fe80::1%lo", 5},
        {"*:5", "", 5},
        {"notls:::1", "::1", NET_PORT_OFF},
        {"tag[a:b]:proto[ascii]:mtls:[::1]:5", "::1", 5},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct listen_spec spec = parse(cases[i].entry);
        assert_string_equal(spec.host, cases[i].host);
        assert_int_equal(spec.port, cases[i].port);
    }
}

static void prefixes_override_the_settings(void **state)
{
    (void)state;
    assert_true(parse("h").tls);
    assert_int_equal(parse("h").verify, NET_TLS_VERIFY_REQUEST);
    assert_false(parse("notls:h").tls);
    assert_int_equal(parse("btls:h").verify, NET_TLS_VERIFY_NONE);
    assert_int_equal(parse("mtls:h").verify, NET_TLS_VERIFY_REQUIRE);
    assert_int_equal(parse("h").protocol, NET_PROTOCOL_NEGOTIATING);
    assert_int_equal(parse("proto[ascii]:h").protocol, NET_PROTOCOL_ASCII);
    assert_int_equal(parse("btls:proto[binary]:h").protocol, NET_PROTOCOL_BINARY);
}

static void bad_entries_are_refused_by_name(void **state)
{
    (void)state;
    char long_host[257] = {0};
    memset(long_host, 'h', sizeof long_host - 1);
    const char *const entries[] = {
        ":5",   "h:",     "h:65536", "h:-2",    "h:5x",         "[::1",       "[::1]5",
        "[]:5", "notls:", "tag[]:h", "tag[a:h", "mtls:notls:h", "proto[x]:h", long_host,
    };
    struct net_config config = config_with_tls();
    for (size_t i = 0; i < ARRAY_LENGTH(entries); i++) {
        struct listen_spec spec;
        struct problem error;
        assert_false(listen_spec_parse(slice_of(entries[i]), &config, &spec, &error));
        assert_true(error.usage);
        assert_non_null(strstr(error.text, entries[i]));
    }
}

static void lists_split_at_any_separator(void **state)
{
    (void)state;
    struct slice list = SLICE(",a;b:1, [::1]:2,,");
    assert_true(slice_equal(listen_spec_next(&list), SLICE("a")));
    assert_true(slice_equal(listen_spec_next(&list), SLICE("b:1")));
    assert_true(slice_equal(listen_spec_next(&list), SLICE("[::1]:2")));
    assert_int_equal(listen_spec_next(&list).length, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hosts_and_ports),
        cmocka_unit_test(prefixes_override_the_settings),
        cmocka_unit_test(bad_entries_are_refused_by_name),
        cmocka_unit_test(lists_split_at_any_separator),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
