#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <cmocka.h>

#include "net/bind/plan.h"

/* The names of the planned addresses, each followed by a space; or what is wrong. */
static struct problem plan_of(const char *listen, int udp_port)
{
    struct net_config config = net_config_default();
    config.listen = listen;
    config.tcp_port = 1;
    config.udp_port = udp_port;
    config.tls.enabled = true;

    struct listen_plan plan = {0};
    struct problem result = {0};
    if (listen_plan_make(&plan, &config, &result)) {
        for (size_t i = 0, at = 0; i < plan.count; i++) {
            const struct planned_address *planned = &plan.addresses[i];
            at += (size_t)snprintf(result.text + at, sizeof result.text - at, "%s ",
                                   address_name(&planned->address, planned->transport).text);
        }
    }
    listen_plan_free(&plan);
    return result;
}

#define assert_plan(listen, names) assert_string_equal(plan_of(listen, NET_PORT_OFF).text, names)

static void repeats_are_merged(void **state)
{
    (void)state;
    assert_plan("127.0.0.1,::1,127.0.0.1:1,[0::1]", "tcp:127.0.0.1:1 tcp6:[::1]:1 ");
    assert_plan("tag[a]:127.0.0.1,btls:127.0.0.1", "tcp:127.0.0.1:1 ");
    assert_string_equal(plan_of("127.0.0.1,127.0.0.1", 1).text, "tcp:127.0.0.1:1 udp:127.0.0.1:1 ");
}

static void a_wildcard_takes_in_its_family_on_its_port(void **state)
{
    (void)state;
    assert_plan("0.0.0.0,127.0.0.1", "tcp:0.0.0.0:1 ");
    assert_plan("127.0.0.1,::1,127.0.0.2,0.0.0.0", "tcp6:[::1]:1 tcp:0.0.0.0:1 ");
    assert_plan("::1,127.0.0.1:2,::", "tcp:127.0.0.1:2 tcp6:[::]:1 ");
    assert_plan("0.0.0.0,::,*,127.0.0.1,::1", "tcp:0.0.0.0:1 tcp6:[::]:1 ");
}

static void ports_that_the_system_chooses_never_overlap(void **state)
{
    (void)state;
    assert_plan("127.0.0.1:0,127.0.0.1:0", "tcp:127.0.0.1:0 tcp:127.0.0.1:0 ");
}

static void an_overlap_that_would_change_how_clients_are_served_is_refused(void **state)
{
    (void)state;
    assert_plan("mtls:127.0.0.1,btls:0.0.0.0", "-l: mtls:127.0.0.1 and btls:0.0.0.0 both take "
                                               "tcp:127.0.0.1:1, with different prefixes");
    assert_true(plan_of("0.0.0.0,notls:127.0.0.1", NET_PORT_OFF).usage);
    assert_true(plan_of("proto[ascii]:127.0.0.1,127.0.0.1", NET_PORT_OFF).usage);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(repeats_are_merged),
        cmocka_unit_test(a_wildcard_takes_in_its_family_on_its_port),
        cmocka_unit_test(ports_that_the_system_chooses_never_overlap),
        cmocka_unit_test(an_overlap_that_would_change_how_clients_are_served_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
