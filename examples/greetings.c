/*
 * A tour of libhearth. Build it with CMakeLists.txt, which is beside it, or with:
 *
 *     cc greetings.c $(pkg-config --cflags --libs hearth) -o greetings
 */
#include <hearth/hearth.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static void check(enum hearth_status status)
{
    if (status != HEARTH_OK) {
        fprintf(stderr, "greetings: %s\n", hearth_status_text(status));
        exit(EXIT_FAILURE);
    }
}

int main(void)
{
    struct hearth *cache;
    struct hearth_options options = {.memory_limit = 16 << 20};
    check(hearth_open(&cache, &options, sizeof options));

    check(hearth_set(cache, "en", 2, "hello", 5, 0));
    check(hearth_set(cache, "fr", 2, "bonjour", 7, 3600)); /* for an hour */
    check(hearth_set(cache, "it", 2, "ciao", 4, 0));

    char value[32];
    size_t length;
    check(hearth_get(cache, "en", 2, value, sizeof value, &length));
    printf("en: %.*s\n", (int)length, value);
    check(hearth_delete(cache, "it", 2));

    char values[2][32];
    struct hearth_lookup lookups[2] = {
        {.key = "fr", .key_length = 2, .buffer = values[0], .capacity = sizeof values[0]},
        {.key = "it", .key_length = 2, .buffer = values[1], .capacity = sizeof values[1]},
    };
    check(hearth_get_batch(cache, lookups, 2, sizeof lookups[0]));
    for (size_t i = 0; i < 2; i++) {
        const char *key = lookups[i].key;
        if (lookups[i].status == HEARTH_OK)
            printf("%s: %.*s\n", key, (int)lookups[i].value_length, values[i]);
        else
            printf("%s: (%s)\n", key, hearth_status_text(lookups[i].status));
    }

    struct hearth_stats stats;
    check(hearth_get_stats(cache, &stats, sizeof stats));
    printf("items %" PRIu64 ", hits %" PRIu64 ", misses %" PRIu64 "\n", stats.items, stats.hits,
           stats.misses);
    hearth_close(cache);
    return EXIT_SUCCESS;
}
