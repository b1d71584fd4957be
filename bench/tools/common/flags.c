#include "common/flags.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/number.h"
#include "common/fail.h"

static uint64_t parse_integer(const struct flag *flag, const char *text)
{
    uint64_t number;
    if (!parse_u64(slice_of(text), &number) || (double)number < flag->min ||
        (double)number > flag->max)
        fail("%s takes a whole number from %.0f to %.0f, not '%s'", flag->name, flag->min,
             flag->max, text);
    return number;
}

static double parse_real(const struct flag *flag, const char *text)
{
    char *end;
    double number = strtod(text, &end);
    if (end == text || *end != '\0' || !(number >= flag->min && number <= flag->max))
        fail("%s takes a number from %g to %g, not '%s'", flag->name, flag->min, flag->max, text);
    return number;
}

static void assign(const struct flag *flag, void *fields, const char *text)
{
    void *field = (char *)fields + flag->offset;
    switch (flag->type) {
    case FLAG_SWITCH:
        *(bool *)field = text != NULL;
        break;
    case FLAG_INTEGER:
        *(uint64_t *)field = parse_integer(flag, text);
        break;
    case FLAG_REAL:
        *(double *)field = parse_real(flag, text);
        break;
    case FLAG_TEXT:
        *(const char **)field = text;
        break;
    }
}

void flags_set_initial(const struct flag *table, void *fields)
{
    for (const struct flag *flag = table; flag->name; flag++)
        assign(flag, fields, flag->initial);
}

char **flags_take(const struct flag *table, void *fields, char **words)
{
    const struct flag *flag = table;
    while (flag->name && strcmp(flag->name, *words) != 0)
        flag++;
    if (!flag->name)
        fail("unexpected '%s'; see --help", *words);
    if (flag->type != FLAG_SWITCH && !*++words)
        fail("%s needs a value", flag->name);
    assign(flag, fields, *words);
    return words + 1;
}

void flags_print_help(const struct flag *table)
{
    for (const struct flag *flag = table; flag->name; flag++) {
        printf("  %-16s %s", flag->name, flag->help);
        if (flag->initial)
            printf(" (%s)", flag->initial);
        putchar('\n');
    }
}

void flags_parse(const struct flag *table, void *fields, char **words, const char *about)
{
    flags_set_initial(table, fields);
    while (*words) {
        if (strcmp(*words, "--help") == 0) {
            puts(about);
            flags_print_help(table);
            exit(EXIT_SUCCESS);
        }
        words = flags_take(table, fields, words);
    }
}
