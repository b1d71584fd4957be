/* Parses command lines for tests, and keeps the outcome of the last. This brings in cmocka. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include "server/options/parse.h"

#include <cmocka.h>

#define WORDS(...) (char *[]){__VA_ARGS__}, ARRAY_LENGTH(((char *[]){__VA_ARGS__}))

extern struct settings parsed;
extern struct failure parse_failure;
extern settings_reader *config_reader; /* file_read(), unless a test says otherwise */

bool parse(char *const *words, size_t count);
const struct settings *accepted(char *const *words, size_t count);
/* As a usage error whose text holds `message`. */
void assert_refused(char *const *words, size_t count, const char *message);

/* A teardown. */
int free_settings(void **state);
