/* The kinds of value that an option can have, each with the type of its field. */
#pragma once

#include "server/options/option.h"

extern const struct option_type option_switch;     /* bool */
extern const struct option_type option_switch_off; /* bool, which the option clears */
extern const struct option_type option_tally;      /* unsigned: how often it was given */
extern const struct option_type option_integer;    /* int or unsigned */
extern const struct option_type option_octal;      /* unsigned */
extern const struct option_type option_size;       /* size_t, in bytes */
extern const struct option_type option_real;       /* double, above `min` and up to `max` */
extern const struct option_type option_choice;     /* an enum */
extern const struct option_type option_character;  /* char */
extern const struct option_type option_string;
extern const struct option_type option_path;
extern const struct option_type option_list;       /* a string: each value, joined by commas */
extern const struct option_type option_slab_sizes; /* checked, and not stored */
extern const struct option_type option_modern;     /* whose "no_" form sets several fields */
extern const struct option_type option_extended;   /* -o itself, which the parser takes apart */
extern const struct option_type option_config;     /* a file, which the parser reads */

/* A size as it would be typed: "64m". */
struct option_text option_format_size(size_t bytes);
/* The value in force, as it would be typed. For a type that has report(). */
struct option_text option_as_typed(const struct option_spec *option,
                                   const struct settings *settings);
