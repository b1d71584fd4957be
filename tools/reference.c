/*
 * Writes the reference parts of the manual from the tables that the server itself runs on.
 *
 *     hearth-reference [--check] DOCS_DIRECTORY
 *
 * Each page keeps what comes before its marker line. With --check nothing is written, and the exit
 * status says whether every page is current.
 */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "server/admin/commands.h"
#include "server/options/help.h"
#include "server/options/table.h"
#include "server/stats/stats.h"
#include "server/util/file.h"

#define MARKER "<!-- ./dev docs writes the rest of this page from the tables in src/server. -->\n"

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

static void write_options(FILE *out)
{
    FOR_EACH_OPTION(option) {
        if (option->heading) {
            fprintf(out, "\n## %s\n\n| Option | Default | Meaning |\n|---|---|---|\n",
                    option->heading);
            continue;
        }
        struct option_text help = option_format("%s", option->help);
        if (option->type->describe)
            help = option_format("%s Takes %s.", help.text, option->type->describe(option).text);
        write_cell(out, option_synopsis(option).text, "`");
        write_cell(out, option_default(option).text, "`");
        write_row_end(out, help.text);
    }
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

struct page_sink {
    struct stat_sink sink;
    FILE *out;
};

static void write_stat(struct stat_sink *sink, const struct stat_row *row)
{
    static const char *const kinds[] = {[STAT_COUNTER] = "counter",
                                        [STAT_GAUGE] = "gauge",
                                        [STAT_CPU_TIME] = "seconds",
                                        [STAT_TEXT] = "text"};
    FILE *out = ((struct page_sink *)sink)->out;
    if (!row->help)
        return;
    write_cell(out, row->name, "`");
    write_cell(out, kinds[row->kind], "");
    write_row_end(out, row->help);
}

static void open_group(FILE *out, const char *command, const char *note)
{
    fprintf(out, "\n## `%s`\n\n%s%s| Name | Kind | Meaning |\n|---|---|---|\n", command, note,
            *note ? "\n\n" : "");
}

static void write_option_settings(FILE *out)
{
    fputs("\nEach of the rest is the value in force of an [option](options.md), with sizes in "
          "bytes.\nWithout `-n` and `-R`, theirs are memcached's defaults.\n\n| Name | Option "
          "|\n|---|---|\n",
          out);
    FOR_EACH_OPTION(option) {
        if (option->setting && option->letter)
            fprintf(out, "| `%s` | `-%c` |\n", option->setting, option->letter);
        else if (option->setting)
            fprintf(out, "| `%s` | `-o %s` |\n", option->setting, option->name);
    }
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
    struct stat_sink *sink = &(struct page_sink){{write_stat}, out}.sink;

    open_group(out, "stats", "");
    stats_general(sink, &now);
    open_group(out, "stats hearth", "");
    stats_hearth(sink, &now);
    open_group(out, "stats items", "Each name comes after `items:CLASS:`.");
    stats_items(sink, &now, &now.cache.classes[1]);
    open_group(out, "stats slabs", "Each name but the last two comes after `CLASS:`.");
    stats_slabs(sink, &now, &now.cache.classes[1]);
    stats_slab_totals(sink, &now);
    open_group(out, "stats conns", "Each name comes after `DESCRIPTOR:`.");
    stats_socket(sink, &(struct net_socket_info){.listen_address = "any", .state = ""});
    open_group(out, "stats settings", "");
    stats_settings(sink, &now);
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
