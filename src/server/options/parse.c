/* The command line's grammar: getopt_long()'s, without its globals, and kinder to templates. */
#include "server/options/parse.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "base/log.h"
#include "server/options/arguments.h"
#include "server/options/config_file.h"
#include "server/options/rules.h"
#include "server/options/table.h"
#include "server/options/types.h"
#include "server/util/words.h"

struct parser {
    struct arguments arguments;
    struct settings *settings;
    struct failure *failure;
    settings_reader *read;
    bool in_file;
};

static void warn(struct parser *parser, struct option_text line)
{
    char *warnings = parser->settings->warnings;
    size_t used = strlen(warnings);
    if (used + strlen(line.text) + 1 < sizeof parser->settings->warnings)
        stpcpy(stpcpy(warnings + used, line.text), "\n");
}

/* An option's name as it is given in messages. */
static struct option_text spelling(const struct option_spec *option)
{
    if (option->long_only)
        return option_format("--%s", option->name);
    return option->letter ? option_format("-%c (--%s)", option->letter, option->name)
                          : option_format("-o %s", option->name);
}

static bool lacks_value(struct parser *parser, const struct option_spec *option)
{
    return misused(parser->failure, "%s needs a value: %s", spelling(option).text,
                   option->type->describe ? option->type->describe(option).text : option->argument);
}

static struct slice trim_value(const struct option_spec *option, struct slice value)
{
    if (option->type == &option_character)
        return value;
    return option->type == &option_path ? argument_unquote(value) : argument_trim(value);
}

/* A template leaves nothing for a variable that is not set. memcached reads that as 0. */
static bool set_empty(struct parser *parser, const struct option_spec *option)
{
    if (option->type != &option_integer ||
        option->type->parse(option, SLICE("0"), parser->settings) != OPTION_SET)
        return lacks_value(parser, option);
    warn(parser, option_format("%s is empty, which is taken as 0", spelling(option).text));
    return true;
}

static bool set_value(struct parser *parser, const struct option_spec *option, struct slice value)
{
    enum option_outcome outcome = option->type->parse(option, value, parser->settings);
    if (outcome == OPTION_NO_MEMORY)
        return failed(parser->failure, EX_OSERR, "out of memory");
    if (outcome == OPTION_INVALID)
        return misused(parser->failure, "%s takes %s, not '%s'", spelling(option).text,
                       option->type->describe(option).text, log_escape(value).text);
    if (outcome == OPTION_ROUNDED)
        warn(parser,
             option_format("%s: '%s' is rounded down to %s", spelling(option).text,
                           log_escape(value).text, option_as_typed(option, parser->settings).text));
    return true;
}

static bool set_option(struct parser *parser, const struct option_spec *option, struct slice value)
{
    if (option->absent)
        return misused(parser->failure, "%s is not available in this build", spelling(option).text);
    value = trim_value(option, value);
    if (value.length > 0 ? !set_value(parser, option, value) : !set_empty(parser, option))
        return false;
    if (option->given_offset != 0)
        *(bool *)((char *)parser->settings + option->given_offset) = true;
    return true;
}

/* ---- After -o ---- */

static bool refuse_extended(struct parser *parser, struct slice name)
{
    if (slice_starts_with(name, SLICE("proxy_")))
        return misused(parser->failure,
                       "-o %s needs the built-in proxy, which Hearth does not have",
                       log_escape(name).text);
    return misused(parser->failure, "-o %s is not an option; -h lists them", log_escape(name).text);
}

static bool is_among(struct slice word, const char *list)
{
    for (struct slice rest = slice_of(list); rest.length > 0;) {
        struct slice one = word_split(&rest, ' ');
        if (one.length == word.length && strncasecmp(one.data, word.data, word.length) == 0)
            return true;
    }
    return false;
}

static bool parse_extended(struct parser *parser, struct slice item)
{
    bool has_value = memchr(item.data, '=', item.length) != NULL;
    struct slice name = argument_trim(word_split(&item, '='));
    bool negated = slice_starts_with(name, SLICE("no_"));
    const struct option_spec *option =
        option_named(negated ? (struct slice){name.data + 3, name.length - 3} : name);
    if (!option || (negated && !option->negatable))
        return refuse_extended(parser, name);
    if (!option->negatable)
        return has_value ? set_option(parser, option, item) : lacks_value(parser, option);

    struct slice value = argument_trim(item);
    if (!has_value || is_among(value, "1 yes true on"))
        return set_option(parser, option, negated ? SLICE("0") : SLICE("1"));
    if (!negated && is_among(value, "0 no false off")) {
        if (!option->argument)
            warn(parser, option_format("-o %s=%s turns it off, where memcached would turn it on",
                                       option->name, log_escape(value).text));
        return set_option(parser, option, SLICE("0"));
    }
    if (negated || !option->argument)
        return misused(parser->failure, "-o %s cannot be '%s': give %s or no_%s",
                       log_escape(name).text, log_escape(value).text, option->name, option->name);
    return set_option(parser, option, value);
}

static bool parse_extended_list(struct parser *parser, struct slice list)
{
    for (list = argument_unquote(list); list.length > 0;) {
        struct slice item = word_split(&list, ',');
        if (argument_trim(item).length > 0 && !parse_extended(parser, item))
            return false;
    }
    return true;
}

/* ---- Flags ---- */

static bool parse_file(struct parser *parser, struct slice name);

/* A file's words are already as its writer meant them. */
static struct slice take_part(struct parser *parser)
{
    struct arguments *arguments = &parser->arguments;
    if (parser->in_file)
        return arguments_take_word(arguments);
    bool was_whole = arguments->rest.length == 0;
    struct slice part = arguments_take_part(arguments);
    if (was_whole && arguments->rest.length > 0)
        warn(parser, option_format("'%s' is one word, and is read as several options",
                                   log_escape(slice_of(part.data)).text));
    return part;
}

/* `value` has no data if the flag's own word held none. */
static bool parse_flag(struct parser *parser, const struct option_spec *option, struct slice value)
{
    if (!option->argument && argument_trim(value).length > 0)
        return misused(parser->failure, "%s takes no value", spelling(option).text);
    if (!option->argument)
        return set_option(parser, option, SLICE("1"));

    if (!value.data) {
        if (!arguments_left(&parser->arguments))
            return lacks_value(parser, option);
        /* Any other value may have " -" in it, as a path or a list of ciphers may. */
        bool is_number = option->type == &option_integer || option->type == &option_size;
        value = is_number ? take_part(parser) : arguments_take_word(&parser->arguments);
    }
    if (option->type == &option_extended)
        return parse_extended_list(parser, value);
    if (option->type != &option_config)
        return set_option(parser, option, value);
    value = argument_unquote(value);
    return value.length > 0 ? parse_file(parser, value) : lacks_value(parser, option);
}

static const struct option_spec *find_letter(char letter)
{
    FOR_EACH_OPTION(option) {
        if (option->letter == letter)
            return option;
    }
    return NULL;
}

/* "vv", "dm64", or "m 64" as Helm charts write it. */
static bool parse_letters(struct parser *parser, struct slice letters)
{
    while (letters.length > 0) {
        struct slice letter = slice_take(&letters, 1);
        const struct option_spec *option = find_letter(letter.data[0]);
        if (!option)
            return misused(parser->failure, "-%s is not an option; -h lists them",
                           log_escape(letter).text);
        bool ends = argument_trim_start(letters).length < letters.length;
        if (option->argument ? letters.length > 0 : ends)
            return parse_flag(parser, option, word_trim(letters));
        if (!parse_flag(parser, option, (struct slice){0}))
            return false;
    }
    return true;
}

/* memcached's help spells one of these with an underscore, and its parser with a hyphen. */
static bool abbreviates(struct slice typed, const char *name)
{
    for (size_t i = 0; i < typed.length; i++) {
        if (name[i] != (typed.data[i] == '_' ? '-' : typed.data[i]))
            return false;
    }
    return true;
}

/* "memory-limit=64" or "memory-limit 64", or any abbreviation that fits only one name. */
static bool parse_long_flag(struct parser *parser, struct slice word)
{
    struct slice name = {word.data, MIN(strcspn(word.data, "= \t\r\n\"'"), word.length)};
    struct slice value = {0};
    if (name.length < word.length)
        value = (struct slice){word.data + name.length + 1, word.length - name.length - 1};

    const struct option_spec *match = NULL;
    unsigned matches = 0;
    FOR_EACH_OPTION(option) {
        if (!option_is_flag(option) || !abbreviates(name, option->name))
            continue;
        if (name.length == strlen(option->name))
            return parse_flag(parser, option, value);
        match = option;
        matches++;
    }
    if (matches != 1)
        return misused(parser->failure, "--%s %s; -h lists them", log_escape(name).text,
                       match ? "could be several options" : "is not an option");
    return parse_flag(parser, match, value);
}

static bool ignore_word(struct parser *parser, struct slice word)
{
    /* In a file it may be a mistyped -l or -Y, without which anyone would be served. */
    if (parser->in_file)
        return misused(
            parser->failure,
            "'%s' belongs to no option; an option starts with '-', and a comment with '#'",
            log_escape(word).text);
    if (word.length > 0)
        warn(parser,
             option_format("ignoring '%s', which belongs to no option", log_escape(word).text));
    return true;
}

static bool parse_words(struct parser *parser)
{
    bool flags_ended = false;
    bool parsed = true;
    while (parsed && arguments_left(&parser->arguments)) {
        struct slice word = argument_trim_start(take_part(parser));
        struct slice bare = argument_trim(word);
        if (flags_ended || bare.length < 2 || word.data[0] != '-')
            parsed = ignore_word(parser, bare);
        else if (word_is(bare, "--"))
            flags_ended = true;
        else if (word.data[1] == '-')
            parsed = parse_long_flag(parser, (struct slice){word.data + 2, word.length - 2});
        else
            parsed = parse_letters(parser, (struct slice){word.data + 1, word.length - 1});
    }
    return parsed;
}

/* ---- A file of options ---- */

static bool parse_line(struct parser parser, struct slice *file)
{
    struct config_line line;
    const char *problem = config_take_line(file, &line);
    if (problem)
        return misused(parser.failure, "%s", problem);

    /* Debian's -d and logfile are for whatever starts the server, which decides both itself. */
    bool daemon = parser.settings->daemon;
    size_t skipped = line.count >= 2 && strcmp(line.words[0], "logfile") == 0 ? 2 : 0;
    parser.arguments =
        (struct arguments){.words = line.words + skipped, .count = line.count - skipped};
    parser.in_file = true;
    bool parsed = parse_words(&parser);
    parser.settings->daemon = daemon;
    return parsed;
}

static bool parse_file(struct parser *parser, struct slice name)
{
    if (parser->in_file)
        return misused(parser->failure, "--config cannot be used in a file");
    char path[PATH_MAX];
    char buffer[CONFIG_FILE_MAX];
    struct slice file;
    errno = ENAMETOOLONG;
    if (snprintf(path, sizeof path, "%.*s", (int)name.length, name.data) >= (int)sizeof path ||
        !parser->read(path, buffer, sizeof buffer, &file))
        return misused(parser->failure, "--config: cannot read %s: %m", log_escape(name).text);
    /* More likely a write that failed than a wish to listen everywhere with no login. */
    if (file.length == 0)
        return misused(parser->failure, "--config: %s is empty", log_escape(name).text);

    for (size_t number = 1; file.length > 0; number++) {
        if (!parse_line(*parser, &file)) {
            struct failure cause = *parser->failure;
            return failed(parser->failure, cause.status, "--config: %s, line %zu: %s",
                          log_escape(name).text, number, cause.text);
        }
    }
    return true;
}

/* ---- Interface ---- */

bool settings_parse(struct settings *settings, char *const *words, size_t count,
                    settings_reader *read, struct failure *failure)
{
    *settings = settings_default();
    struct parser parser = {{.words = words, .count = count}, settings, failure, read, false};
    return parse_words(&parser) && settings_settle(settings, failure);
}

void settings_free(struct settings *settings)
{
    FOR_EACH_OPTION(option) {
        if (!option->heading && option->type->owns_string)
            free(*(char **)option_field(option, settings));
    }
}

bool settings_have_relative_path(const struct settings *settings)
{
    FOR_EACH_OPTION(option) {
        const char *const *path = option_value(option, settings);
        if (option->type == &option_path && *path && **path != '/')
            return true;
    }
    for (struct slice files = slice_of(settings->flash.files ? settings->flash.files : "");
         files.length > 0;) {
        if (!slice_starts_with(word_split(&files, ','), SLICE("/")))
            return true;
    }
    return false;
}
