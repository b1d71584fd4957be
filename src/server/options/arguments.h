/*
 * The words of a command line, as templates leave them: with stray blanks, line ends and quotes
 * around them, and with several options in one word.
 */
#pragma once

#include "base/slice.h"

struct arguments {
    char *const *words; /* those not yet begun */
    size_t count;
    struct slice rest; /* of a word that holds further options */
};

static inline bool arguments_left(const struct arguments *arguments)
{
    return arguments->rest.length > 0 || arguments->count > 0;
}

/* The next word, or what is left of one. */
struct slice arguments_take_word(struct arguments *arguments);
/* The same, but only as far as another option: "-m 64 -v" gives "-m 64 ", and then "-v". */
struct slice arguments_take_part(struct arguments *arguments);

/* Without the blanks, line ends and quotes at its start. */
struct slice argument_trim_start(struct slice text);
/* The same at both ends. */
struct slice argument_trim(struct slice text);
/* For a path, which may end in a quote of its own: quotes go only in pairs. */
struct slice argument_unquote(struct slice text);
