/* Command-line flags, parsed into a struct and explained from one table. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum flag_type {
    FLAG_SWITCH,  /* bool */
    FLAG_INTEGER, /* uint64_t */
    FLAG_REAL,    /* double */
    FLAG_TEXT,    /* const char * */
};

/* A table ends with an empty row. */
struct flag {
    const char *name;
    enum flag_type type;
    size_t offset;       /* of its field */
    const char *initial; /* as it would be typed; NULL for a switch */
    double min;
    double max;
    const char *help;
};

void flags_set_initial(const struct flag *table, void *fields);
/* Applies the flag at `words`, which end with NULL, and returns the words after it. */
char **flags_take(const struct flag *table, void *fields, char **words);
void flags_print_help(const struct flag *table);

/* The whole job, for a tool with one table. Prints `about` and exits if asked for --help. */
void flags_parse(const struct flag *table, void *fields, char **words, const char *about);
