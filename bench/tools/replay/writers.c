#include "replay/writers.h"

#include <string.h>

#include "base/compiler.h"
#include "common/fail.h"
#include "common/random.h"

struct writers writers_named(const char *pattern, uint64_t count, uint64_t groups)
{
    static const char *const names[] = {
        [WRITERS_EVEN] = "even",
        [WRITERS_SKEWED] = "skewed",
        [WRITERS_SINGLE] = "single",
        [WRITERS_CHANGING] = "changing",
    };
    for (enum writer_pattern each = 0; each < ARRAY_LENGTH(names); each++)
        if (strcmp(pattern, names[each]) == 0)
            return (struct writers){each, count, .groups = groups};
    fail("--writers takes " WRITERS_SYNTAX ", not '%s'", pattern);
}

uint64_t writers_next(struct writers *writers)
{
    if (writers->pattern == WRITERS_SINGLE || writers->count == 1)
        return 0;
    if (writers->pattern == WRITERS_CHANGING)
        return writers->served++ * writers->count / writers->groups;
    if (writers->pattern == WRITERS_EVEN)
        return random_below(&writers->random, writers->count);
    if (random_below(&writers->random, 10) > 0)
        return 0;
    return 1 + random_below(&writers->random, writers->count - 1);
}
