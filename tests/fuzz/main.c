/* libFuzzer's entry points. One program holds every target, and --target=NAME chooses. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "fuzz/blocks.h"
#include "fuzz/targets.h"

static const struct target {
    const char *flag;
    void (*run)(struct slice input);
} targets[] = {
    {"--target=text", fuzz_text},
    {"--target=meta", fuzz_text}, /* the same entrance, with seeds and a dictionary of its own */
    {"--target=binary", fuzz_binary},
    {"--target=admin", fuzz_admin},
    {"--target=udp", fuzz_udp},
    {"--target=options", fuzz_options},
    {"--target=passwords", fuzz_passwords},
    {"--target=restart", fuzz_restart},
    {"--target=flash", fuzz_flash},
    {"--target=warm", fuzz_warm},
};

static const struct target *chosen;

int LLVMFuzzerInitialize(const int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const char *data, size_t length);

int LLVMFuzzerInitialize(const int *argc, char ***argv)
{
    for (size_t i = 0; i < ARRAY_LENGTH(targets) && *argc > 1; i++) {
        if (strcmp((*argv)[1], targets[i].flag) == 0) {
            chosen = &targets[i];
            return 0;
        }
    }
    fprintf(stderr, "The first argument must be one of:\n");
    for (size_t i = 0; i < ARRAY_LENGTH(targets); i++)
        fprintf(stderr, "  %s\n", targets[i].flag);
    exit(EXIT_FAILURE);
}

int LLVMFuzzerTestOneInput(const char *data, size_t length)
{
    store_relaxed(&log_verbosity, 0); /* the last input may have said `verbosity 2` */
    blocks_reset();
    chosen->run((struct slice){data, length});
    return 0;
}
