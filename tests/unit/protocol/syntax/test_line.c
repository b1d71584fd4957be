/* The vector scan of a line, against the obvious one. It is the test of each CPU's own code. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include "protocol/syntax/line.h"
#include "support/random.h"

#include <cmocka.h>

static void a_block_matches_in_exactly_the_places_that_hold_the_byte(void **state)
{
    (void)state;
    const char bytes[] = {' ', '\n', '\0', (char)(' ' | 0x80)};
    uint64_t seed = 1;
    for (size_t round = 0; round < 4000; round++) {
        char memory[2 * LINE_BLOCK];
        for (size_t i = 0; i < sizeof memory; i++)
            memory[i] = bytes[random_below(&seed, sizeof bytes)];
        const char *block = memory + round % LINE_BLOCK;
        for (size_t which = 0; which < sizeof bytes; which++) {
            unsigned expected = 0;
            for (unsigned i = 0; i < LINE_BLOCK; i++)
                expected |= (unsigned)(block[i] == bytes[which]) << i;
            assert_int_equal(block_match(block, bytes[which]), expected);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_block_matches_in_exactly_the_places_that_hold_the_byte),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
