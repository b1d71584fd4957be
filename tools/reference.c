/*
 * Writes the reference parts of the manual from the tables that the server itself runs on.
 *
 *     hearth-reference [--check] DOCS_DIRECTORY
 *
 * Each page keeps what comes before its marker line. With --check nothing is written, and the exit
 * status says whether every page is current.
 */
#include <assert.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "server/admin/commands.h"
#include "server/options/help.h"
#include "server/options/table.h"
#include "server/options/types.h"
#include "server/stats/stats.h"
#include "server/util/file.h"

#define MARKER "<!-- ./dev docs writes the rest of this page from the tables in src/server. -->\n"
#define LINE_WIDTH 100
#define GROUP_ROWS_MAX 256

/* One cell of a table, in code style if `quote` is "`". */
static void write_cell(FILE *out, const char *text, const char *quote)
{
    fprintf(out, "| %s", *text ? quote : "");
    for (const char *at = text; *at; at++)
        fprintf(out, *at == '|' ? "\\%c" : "%c", *at);
    fprintf(out, "%s ", *text ? quote : "");
}

static void write_row_end(FILE *out, const char *text)
{
    write_cell(out, text, "");
    fputs("|\n", out);
}

/* A paragraph that introduces a list of names. An empty list leaves nothing. */
struct name_list {
    FILE *out;
    const char *introduction;
    int column;
};

static void list_name(struct name_list *list, const char *entry)
{
    if (list->column == 0)
        list->column = fprintf(list->out, "\n%s:", list->introduction);
    else
        list->column += fprintf(list->out, ",");
    bool fits = list->column + (int)strlen(entry) + 2 <= LINE_WIDTH;
    list->column = (fits ? list->column : 0) + fprintf(list->out, "%c%s", fits ? ' ' : '\n', entry);
}

static void end_list(const struct name_list *list)
{
    if (list->column > 0)
        fputs(".\n", list->out);
}

/* ---- Options and commands ---- */

/* A range that no sensible number falls outside is left to the man page. */
static bool range_matters(const struct option_spec *option)
{
    bool is_number = option->type == &option_integer || option->type == &option_real;
    return option->type->describe && !(is_number && option->min <= 1 && option->max >= UINT16_MAX);
}

static struct option_text short_spelling(const struct option_spec *option)
{
    return option->letter ? option_format("`-%c`", option->letter)
                          : option_format("`%s`", option->name);
}

static void write_option(FILE *out, const struct option_spec *option)
{
    struct option_text help = option_format("%s", option->help);
    if (range_matters(option))
        help = option_format("%s Takes %s.", help.text, option->type->describe(option).text);
    write_cell(out, option_synopsis(option).text, "`");
    write_cell(out, option_default(option).text, "`");
    write_row_end(out, help.text);
}

static void write_options(FILE *out)
{
    struct name_list inert = {
        out, "These tune mechanisms that Hearth does not have, as `hearth -h` explains", 0};
    bool has_effect = true;
    FOR_EACH_OPTION(option) {
        if (option->heading) {
            has_effect = strcmp(option->heading, OPTIONS_WITHOUT_EFFECT) != 0;
            fprintf(out, "\n## %s\n%s", option->heading,
                    has_effect ? "\n| Option | Default | Meaning |\n|---|---|---|\n" : "");
        } else if (has_effect) {
            write_option(out, option);
        } else {
            list_name(&inert, short_spelling(option).text);
        }
    }
    end_list(&inert);
}

static void write_commands(FILE *out)
{
    fputs("\n| Command | Effect |\n|---|---|\n", out);
    for (size_t i = 0; i < command_count; i++) {
        const struct command *command = &command_table[i];
        write_cell(out,
                   option_format("%s%s%s%s", command->name, *command->usage ? " " : "",
                                 command->usage, command->noreply ? " [noreply]" : "")
                       .text,
                   "`");
        write_row_end(out, command->help);
    }
}

/* ---- Stats ---- */

/* The rows of one command, but for the settings that the option table describes. */
struct group {
    struct stat_sink sink;
    struct stat_row rows[GROUP_ROWS_MAX];
    size_t count;
};

static void collect_row(struct stat_sink *sink, const struct stat_row *row)
{
    struct group *group = (struct group *)sink;
    assert(group->count < GROUP_ROWS_MAX);
    if (row->help)
        group->rows[group->count++] = *row;
}

/* Where a row is written, within the section of its command. */
enum place {
    AMONG_COUNTERS,
    AMONG_VALUES,
    AMONG_REPEATED,
    AMONG_ZEROS
};

static enum place place_of(const struct stat_row *row, const struct group *earlier)
{
    if (strcmp(row->help, STAT_ALWAYS_ZERO) == 0)
        return AMONG_ZEROS;
    for (size_t i = 0; earlier && i < earlier->count; i++) {
        const struct stat_row *other = &earlier->rows[i];
        if (strcmp(row->name, other->name) == 0 && strcmp(row->help, other->help) == 0)
            return AMONG_REPEATED;
    }
    return row->kind == STAT_COUNTER ? AMONG_COUNTERS : AMONG_VALUES;
}

static void write_table(FILE *out, const struct group *group, const struct group *earlier,
                        enum place place, const char *title)
{
    size_t written = 0;
    for (size_t i = 0; i < group->count; i++) {
        if (place_of(&group->rows[i], earlier) != place)
            continue;
        if (written++ == 0)
            fprintf(out, "\n| %s | Meaning |\n|---|---|\n", title);
        write_cell(out, group->rows[i].name, "`");
        write_row_end(out, group->rows[i].help);
    }
}

static void write_names(FILE *out, const struct group *group, const struct group *earlier,
                        enum place place, const char *introduction)
{
    struct name_list list = {out, introduction, 0};
    for (size_t i = 0; i < group->count; i++) {
        if (place_of(&group->rows[i], earlier) == place)
            list_name(&list, option_format("`%s`", group->rows[i].name).text);
    }
    end_list(&list);
}

/* Rows that `general` has already explained are only named. */
static void write_group(FILE *out, const char *command, const char *note, const struct group *group,
                        const struct group *general)
{
    fprintf(out, "\n## `%s`\n", command);
    if (note)
        fprintf(out, "\n%s\n", note);
    write_table(out, group, general, AMONG_VALUES, "Value");
    write_table(out, group, general, AMONG_COUNTERS, "Counter");
    write_names(out, group, general, AMONG_REPEATED, "These mean the same as in `stats`");
    write_names(out, group, general, AMONG_ZEROS, "Always 0");
}

static void write_option_settings(FILE *out)
{
    fputs("\nEvery other setting is the value in force of an [option](options.md), with sizes in "
          "bytes.\nWithout `-n` and `-R`, their settings show memcached's defaults.\n",
          out);
    struct name_list renamed = {out, "Each is named after its option, except these", 0};
    FOR_EACH_OPTION(option) {
        if (option->setting && (option->letter || strcmp(option->setting, option->name) != 0))
            list_name(
                &renamed,
                option_format("`%s` (%s)", option->setting, short_spelling(option).text).text);
    }
    end_list(&renamed);
}

static void write_stats(FILE *out)
{
    /* A server with everything turned on that makes a stat appear. */
    static struct readings now;
    now.settings = settings_default();
    now.settings.net.idle_timeout = 1;
    now.settings.flash.files = "";
    now.settings.net.tls.enabled = true;
    now.settings.net.tls.session_cache = true;
    now.settings.cache.tuning.temp_lru = true;

    struct group general = {.sink = {collect_row}};
    stats_general(&general.sink, &now);
    write_group(out, "stats", NULL, &general, NULL);

    struct group group = {.sink = {collect_row}};
    stats_hearth(&group.sink, &now);
    write_group(out, "stats hearth", NULL, &group, &general);

    group.count = 0;
    stats_items(&group.sink, &now, &now.cache.classes[1]);
    write_group(out, "stats items", "Each name comes after `items:CLASS:`.", &group, &general);

    group.count = 0;
    stats_slabs(&group.sink, &now, &now.cache.classes[1]);
    stats_slab_totals(&group.sink, &now);
    write_group(out, "stats slabs",
                "Each name but `active_slabs` and `total_malloced` comes after `CLASS:`.", &group,
                &general);

    group.count = 0;
    stats_socket(&group.sink, &(struct net_socket_info){.listen_address = "any", .state = ""});
    write_group(out, "stats conns", "Each name comes after `DESCRIPTOR:`.", &group, &general);

    group.count = 0;
    stats_settings(&group.sink, &now);
    write_group(out, "stats settings", NULL, &group, &general);
    write_option_settings(out);
}

/* ---- Pages ---- */

static const struct page {
    const char *name;
    void (*write)(FILE *out);
} pages[] = {
    {"options.md", write_options},
    {"commands.md", write_commands},
    {"stats.md", write_stats},
};

/* Writes the page as it should be, given what it is now. */
static bool write_page(const struct page *page, struct slice current, FILE *out)
{
    const char *marker = memmem(current.data, current.length, MARKER, strlen(MARKER));
    fwrite(current.data, 1, marker ? (size_t)(marker - current.data) : current.length, out);
    fputs(MARKER, out);
    page->write(out);
    bool failed = ferror(out);
    return fclose(out) == 0 && !failed;
}

static bool visit_page(const struct page *page, const char *directory, bool check)
{
    static char current_text[256 * KIB];
    static char wanted_text[sizeof current_text];
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/%s", directory, page->name);

    struct slice current;
    FILE *out = NULL;
    if (file_read(path, current_text, sizeof current_text, &current))
        out = check ? fmemopen(wanted_text, sizeof wanted_text, "w") : fopen(path, "w");
    if (!out || !write_page(page, current, out)) {
        log_error("%s: %m", path);
        return false;
    }
    if (check && !slice_equal(current, slice_of(wanted_text))) {
        log_error("%s is out of date: run ./dev docs", path);
        return false;
    }
    return true;
}

int main(int argc, char **argv)
{
    bool check = argc == 3 && strcmp(argv[1], "--check") == 0;
    if (argc != 2 + check) {
        log_error("usage: hearth-reference [--check] DOCS_DIRECTORY");
        return EXIT_FAILURE;
    }
    bool succeeded = true;
    for (size_t i = 0; i < ARRAY_LENGTH(pages); i++)
        succeeded &= visit_page(&pages[i], argv[argc - 1], check);
    return succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}
