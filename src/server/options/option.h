/*
 * The description of an option. Parsing, range checks, -h, `stats settings` and the reference in
 * docs/ all come from one table of these.
 */
#pragma once

#include "base/compiler.h"
#include "base/slice.h"
#include "server/options/settings.h"

struct option_spec;

/* Returned by value, and so valid until the end of the statement. Cut short if need be. */
struct option_text {
    char text[1024];
};

enum option_outcome {
    OPTION_SET,
    OPTION_ROUNDED, /* set, without its fraction */
    OPTION_INVALID,
    OPTION_NO_MEMORY,
};

/* How one kind of value is read and shown. */
struct option_type {
    /* `value` is not empty: a bare option gives "1", and its "no_" form gives "0". */
    enum option_outcome (*parse)(const struct option_spec *option, struct slice value,
                                 struct settings *settings);
    /* The value in force, as `stats settings` gives it. NULL if nothing is stored. */
    struct option_text (*report)(const struct option_spec *option, const struct settings *settings);
    /* What parse() accepts, as a noun phrase. NULL if it accepts anything. */
    struct option_text (*describe)(const struct option_spec *option);
    bool owns_string;
};

struct option_spec {
    const char *heading; /* if set, this row only opens a section */

    char letter;          /* 0 for an option that goes after -o, or is `long_only` */
    bool long_only;       /* a flag with no letter */
    const char *name;     /* after "--", or after -o */
    const char *argument; /* stands for the value in the help; NULL if it takes none */
    const char *help;
    const char *setting; /* its name in `stats settings`, if it is there */
    const char *unset;   /* what that reports for a string that was not given */

    const struct option_type *type;
    size_t offset;       /* of its field in struct settings */
    size_t given_offset; /* if not 0, of a bool that giving the option sets as well */
    int64_t min;
    int64_t max;
    size_t unit;         /* of a size with no suffix */
    const char *choices; /* separated by '|', and numbered from `min` */
    bool numbered;       /* a choice's number is accepted too */
    bool or_zero;        /* 0 is accepted although it is below `min` */

    bool negatable; /* has a "no_" form, and alone means 1 */
    bool absent;    /* left out of this build */
};

static inline bool option_is_flag(const struct option_spec *option)
{
    return option->letter || option->long_only;
}

static inline void *option_field(const struct option_spec *option, struct settings *settings)
{
    return (char *)settings + option->offset;
}

static inline const void *option_value(const struct option_spec *option,
                                       const struct settings *settings)
{
    return (const char *)settings + option->offset;
}

PRINTF_LIKE(1, 2) struct option_text option_format(const char *format, ...);
