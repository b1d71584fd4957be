/* The checker itself, on short histories of one key. Time is in seconds on both clocks. */
#include <setjmp.h>
#include <stdarg.h>

#include "base/compiler.h"
#include "linearizable/checker.h"

#include <cmocka.h>

#define AT(who, from, to)                                                            \
    .client = (who), .sent_ns = (from), .answered_ns = (to), .sent_ms = (from)*1000, \
    .answered_ms = (to)*1000
#define VALUE(text) .value = digest_of(SLICE(text))
#define HISTORY(...) \
    (struct operation[]){__VA_ARGS__}, ARRAY_LENGTH(((struct operation[]){__VA_ARGS__}))

#define SET_7                                     \
    {                                             \
        SET, AT(0, 0, 1), VALUE("7"), .number = 7 \
    }
#define GET_7(from, to)                            \
    {                                              \
        GET, AT(2, from, to), VALUE("7"), .cas = 1 \
    }

static bool is_allowed(const struct operation *history, size_t count)
{
    struct operation operations[CLIENTS][4];
    struct record records[CLIENTS];
    for (unsigned client = 0; client < CLIENTS; client++)
        records[client] = (struct record){operations[client], 0};
    for (size_t i = 0; i < count; i++) {
        struct record *record = &records[history[i].client];
        record->operations[record->count++] = history[i];
    }
    return is_linearizable(records, 1, NULL);
}

static void only_overlapping_operations_may_swap(void **state)
{
    (void)state;
    assert_true(is_allowed(HISTORY(SET_7, {SET, AT(1, 2, 5), VALUE("b")}, GET_7(4, 6))));
    assert_false(is_allowed(HISTORY(SET_7, {SET, AT(1, 2, 3), VALUE("b")}, GET_7(4, 6))));
    assert_false(is_allowed(HISTORY(SET_7, {SET, AT(2, 2, 5), VALUE("b")}, GET_7(2, 6))));
}

static void what_is_gone_stays_gone(void **state)
{
    (void)state;
    assert_true(is_allowed(HISTORY(SET_7, GET_7(2, 3), {GET, AT(1, 4, 5), .outcome = ABSENT})));
    assert_false(is_allowed(HISTORY(SET_7, {GET, AT(1, 2, 3), .outcome = ABSENT}, GET_7(4, 5))));
    assert_false(is_allowed(HISTORY(SET_7, {DELETE, AT(1, 2, 3)}, GET_7(4, 5))));
    assert_false(is_allowed(HISTORY(SET_7, {FLUSH, AT(1, 2, 3)}, GET_7(4, 5))));
    assert_false(is_allowed(HISTORY({ADD, AT(1, 2, 3), .outcome = DECLINED})));
}

static void a_ttl_is_never_exceeded(void **state)
{
    (void)state;
    assert_true(is_allowed(HISTORY(SET_7, {TOUCH, AT(1, 2, 3), .ttl = 2}, GET_7(4, 9))));
    assert_false(is_allowed(HISTORY(SET_7, {TOUCH, AT(1, 2, 3), .ttl = 2}, GET_7(5, 9))));
}

static void no_update_is_lost(void **state)
{
    (void)state;
    const struct operation incr = {INCR, AT(1, 2, 5), .number = 8};
    assert_true(is_allowed(HISTORY(SET_7, incr, {INCR, AT(0, 2, 3), .number = 9})));
    assert_false(is_allowed(HISTORY(SET_7, incr, {INCR, AT(0, 2, 3), .number = 8})));

    const struct operation a = {APPEND, AT(0, 2, 5), VALUE("a")};
    const struct operation b = {APPEND, AT(1, 2, 5), VALUE("b")};
    assert_true(is_allowed(HISTORY(SET_7, a, b, {GET, AT(2, 6, 7), VALUE("7ba"), .cas = 1})));
    assert_false(is_allowed(HISTORY(SET_7, a, b, {GET, AT(2, 6, 7), VALUE("7b"), .cas = 1})));
}

static void a_cas_number_changes_exactly_when_the_value_does(void **state)
{
    (void)state;
    const struct operation wins = {CAS, AT(0, 4, 5), VALUE("a"), .cas = 1};
    const struct operation loses = {CAS, AT(1, 4, 5), .cas = 1, .outcome = DECLINED};
    assert_true(is_allowed(HISTORY(SET_7, GET_7(2, 3), wins, loses)));
    assert_false(is_allowed(HISTORY(SET_7, GET_7(2, 3), wins, {CAS, AT(1, 4, 5), .cas = 1})));
    assert_false(is_allowed(HISTORY(SET_7, GET_7(2, 3), loses)));
    assert_false(
        is_allowed(HISTORY(SET_7, GET_7(2, 3), wins, {GET, AT(1, 6, 7), VALUE("a"), .cas = 1})));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_overlapping_operations_may_swap),
        cmocka_unit_test(what_is_gone_stays_gone),
        cmocka_unit_test(a_ttl_is_never_exceeded),
        cmocka_unit_test(no_update_is_lost),
        cmocka_unit_test(a_cas_number_changes_exactly_when_the_value_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
