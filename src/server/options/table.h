/* The table of options. */
#pragma once

#include "server/options/option.h"

/* The heading of the options that tune what Hearth does not have. */
#define OPTIONS_WITHOUT_EFFECT "Accepted, with no effect"

extern const struct option_spec option_table[];
extern const size_t option_count;

#define FOR_EACH_OPTION(option)                             \
    for (const struct option_spec *(option) = option_table; \
         (option) < option_table + option_count; (option)++)

/* Finds an option that goes after -o. Returns NULL if there is none. */
const struct option_spec *option_named(struct slice name);
