/* Laying out the help, from the table of options. */
#include "server/options/help.h"

#include <stdio.h>

#include "protocol/host.h"
#include "server/options/table.h"
#include "server/options/types.h"
#include "server/util/words.h"

#define HELP_COLUMN 32
#define HELP_WIDTH 100

struct option_text option_synopsis(const struct option_spec *option)
{
    struct option_text value = {""};
    if (option->argument)
        value = option_format(option->negatable ? "[=%s]" : "=%s", option->argument);
    if (option->long_only)
        return option_format("--%s%s", option->name, value.text);
    if (option->letter)
        return option_format("-%c, --%s%s", option->letter, option->name, value.text);
    if (option->negatable)
        return option_format("-o %s%s, no_%s", option->name, value.text, option->name);
    return option_format("-o %s%s", option->name, value.text);
}

struct option_text option_default(const struct option_spec *option)
{
    struct settings defaults = settings_default();
    const void *value = option_value(option, &defaults);
    if (option->type == &option_switch && option->negatable)
        return option_format(*(const bool *)value ? "on" : "off");
    if (option->type == &option_size)
        return option_format_size(*(const size_t *)value);
    if (!option->argument || !option->type->report || option->type->owns_string)
        return (struct option_text){""};

    /* A default that cannot be typed stands for "not given". */
    struct option_text text = option->type->report(option, &defaults);
    bool can_be_typed = option->type->parse(option, slice_of(text.text), &defaults) == OPTION_SET;
    return can_be_typed ? text : (struct option_text){""};
}

static void print_wrapped(struct slice text, int column)
{
    while (text.length > 0) {
        struct slice word = word_split(&text, ' ');
        if (column + 1 + (int)word.length > HELP_WIDTH) {
            putchar('\n');
            column = 0;
        }
        column += printf("%*s%.*s", MAX(HELP_COLUMN - column, 1), "", (int)word.length, word.data);
    }
    putchar('\n');
}

static void print_option(const struct option_spec *option)
{
    struct option_text help = option_format("%s", option->help);
    if (option->choices)
        help = option_format("%s One of %s.", help.text, option->type->describe(option).text);
    struct option_text fallback = option_default(option);
    if (fallback.text[0] != '\0')
        help = option_format("%s Default: %s.", help.text, fallback.text);

    int column = printf("  %s", option_synopsis(option).text);
    print_wrapped(slice_of(help.text), column < HELP_COLUMN - 1 ? column : HELP_WIDTH);
}

/* Scripts look for features by searching this text, so it names only what the build has. */
static void print_options(const char *program)
{
    printf("\nUsage: %s [OPTION]...\n", program);
    puts("An in-memory cache that speaks memcached's protocols. A size may end in k, m or g.");
    FOR_EACH_OPTION(option) {
        if (option->absent)
            continue;
        if (option->heading)
            printf("\n%s:\n", option->heading);
        else
            print_option(option);
    }
}

bool help_print_requested(const struct settings *settings, const char *program)
{
    if (!settings->show_help && !settings->show_version && !settings->show_license)
        return false;
    /* Whatever runs the server by memcached's name may read its version from this line. */
    if (slice_starts_with(slice_of(program), SLICE("memcached")))
        puts("memcached " PROTOCOL_VERSION " (hearth " HEARTH_VERSION ")");
    else
        puts("hearth " HEARTH_VERSION " (compatible with memcached " PROTOCOL_VERSION ")");
    if (settings->show_license)
        puts("Hearth is free software under the MIT License, and comes with no warranty.");
    if (settings->show_help)
        print_options(program);
    return true;
}
