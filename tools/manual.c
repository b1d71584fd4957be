/*
 * Writes the man page and the bash completion from the option table.
 *
 *     hearth-manual TEMPLATE OUTPUT
 *
 * The template is copied, with this build's options in the place of its marker line.
 */
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "server/options/help.h"
#include "server/options/table.h"
#include "server/options/types.h"
#include "server/util/file.h"
#include "server/util/words.h"

/* ---- The man page ---- */

static void write_roff_line(FILE *out, const char *font, const char *text)
{
    fprintf(out, "\\f%s", font);
    for (const char *at = text; *at; at++) {
        if (*at == '\\')
            fputs("\\e", out);
        else
            fprintf(out, *at == '-' ? "\\%c" : "%c", *at);
    }
    fputs("\\fR\n", out);
}

static void write_man_entry(FILE *out, const struct option_spec *option)
{
    if (option->heading) {
        fprintf(out, ".SS \"%s\"\n", option->heading);
        return;
    }
    fputs(".TP\n", out);
    write_roff_line(out, "B", option_synopsis(option).text);
    write_roff_line(out, "R", option->help);
    if (option->type->describe)
        write_roff_line(out, "R",
                        option_format("Takes %s.", option->type->describe(option).text).text);
    struct option_text fallback = option_default(option);
    if (fallback.text[0] != '\0')
        write_roff_line(out, "R", option_format("Default: %s.", fallback.text).text);
}

/* ---- The completion: its template says what an entry means ---- */

static const char *values_of(const struct option_spec *option)
{
    if (option->type == &option_path || option->type == &option_config)
        return "@file";
    if (option->type == &option_extended)
        return "@extended";
    if (option->argument && strcmp(option->argument, "USER") == 0)
        return "@user";
    return option->choices ? option->choices : "";
}

static void write_completion_entry(FILE *out, const struct option_spec *option)
{
    if (option->heading)
        return;
    bool is_flag = option->letter || option->long_only;
    bool needs_value = option->argument && !option->negatable;
    if (option->letter && needs_value)
        fprintf(out, "        ['-%c=']='%s'\n", option->letter, values_of(option));
    fprintf(out, "        ['%s%s%s']='%s'\n", is_flag ? "--" : "", option->name,
            needs_value ? "=" : "", values_of(option));
    if (option->negatable)
        fprintf(out, "        ['no_%s']=''\n", option->name);
}

/* ---- Templates ---- */

static const struct {
    const char *marker;
    void (*write_entry)(FILE *out, const struct option_spec *option);
} formats[] = {
    {".\\\" OPTION TABLE", write_man_entry},
    {"# OPTION TABLE", write_completion_entry},
};

static void write_line(FILE *out, struct slice line)
{
    for (size_t i = 0; i < ARRAY_LENGTH(formats); i++) {
        if (!word_is(word_trim(line), formats[i].marker))
            continue;
        FOR_EACH_OPTION(option) {
            if (!option->absent)
                formats[i].write_entry(out, option);
        }
        return;
    }
    fprintf(out, "%.*s\n", (int)line.length, line.data);
}

static bool write_file(const char *path, struct slice template)
{
    FILE *out = fopen(path, "w");
    if (!out)
        return false;
    while (template.length > 0)
        write_line(out, word_split(&template, '\n'));
    bool failed = ferror(out);
    return fclose(out) == 0 && !failed;
}

int main(int argc, char **argv)
{
    static char buffer[64 * KIB];
    struct slice template;
    if (argc != 3)
        log_error("usage: hearth-manual TEMPLATE OUTPUT");
    else if (!file_read(argv[1], buffer, sizeof buffer, &template))
        log_error("%s: %m", argv[1]);
    else if (!write_file(argv[2], template))
        log_error("%s: %m", argv[2]);
    else
        return EXIT_SUCCESS;
    return EXIT_FAILURE;
}
