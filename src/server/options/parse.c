/*
 * The command line's grammar, which is getopt_long()'s without its globals, and the rules that tie
 * one option to another.
 */
#include "server/options/parse.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "server/options/config_file.h"
#include "server/options/option.h"
#include "server/words.h"

struct parser {
    char *const *words; /* those not yet read */
    size_t count;
    struct settings *settings;
    struct failure *failure;
    settings_reader *read;
    bool in_file;
};

#define refuse(failure, ...) failed(failure, EX_USAGE, __VA_ARGS__)

static bool is_flag(const struct option_spec *option)
{
    return option->letter || option->long_only;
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
    return refuse(parser->failure, "%s needs a value: %s", spelling(option).text,
                  option->type->describe ? option->type->describe(option).text : option->argument);
}

static bool set_option(struct parser *parser, const struct option_spec *option, struct slice value)
{
    if (option->absent)
        return refuse(parser->failure, "%s is not available in this build", spelling(option).text);
    if (value.length == 0)
        return lacks_value(parser, option);

    int error = option->type->parse(option, value, parser->settings);
    if (error == ENOMEM)
        return failed(parser->failure, EX_OSERR, "out of memory");
    if (error != 0)
        return refuse(parser->failure, "%s takes %s, not '%s'", spelling(option).text,
                      option->type->describe(option).text, log_escape(value).text);
    if (option->given_offset != 0)
        *(bool *)((char *)parser->settings + option->given_offset) = true;
    return true;
}

/* ---- After -o ---- */

const struct option_spec *option_named(struct slice name)
{
    FOR_EACH_OPTION(option) {
        if (!option->heading && !is_flag(option) && word_is(name, option->name))
            return option;
    }
    return NULL;
}

static bool refuse_extended(struct parser *parser, struct slice name)
{
    const char *feature = slice_starts_with(name, SLICE("ext_"))     ? "external storage (extstore)"
                          : slice_starts_with(name, SLICE("proxy_")) ? "the built-in proxy"
                                                                     : NULL;
    if (feature)
        return refuse(parser->failure, "-o %s needs %s, which Hearth does not have",
                      log_escape(name).text, feature);
    return refuse(parser->failure, "-o %s is not an option; -h lists them", log_escape(name).text);
}

static bool parse_extended(struct parser *parser, struct slice item)
{
    bool has_value = memchr(item.data, '=', item.length) != NULL;
    struct slice name = word_split(&item, '=');
    bool negated = slice_starts_with(name, SLICE("no_"));
    const struct option_spec *option =
        option_named(negated ? (struct slice){name.data + 3, name.length - 3} : name);
    if (!option || (negated && !option->negatable))
        return refuse_extended(parser, name);

    if (option->negatable && !has_value)
        return set_option(parser, option, negated ? SLICE("0") : SLICE("1"));
    /* memcached ignores a switch's value, so only one that agrees is safe to accept. */
    if (negated || (!option->argument && !word_is(item, "1") && !word_is(item, "true")))
        return refuse(parser->failure, "-o %s takes no value: give %s or no_%s",
                      log_escape(name).text, option->name, option->name);
    return set_option(parser, option, item);
}

/* ---- Flags ---- */

static bool parse_file(struct parser *parser, struct slice name);

/* `value` has no data if the flag's own word held none. */
static bool parse_flag(struct parser *parser, const struct option_spec *option, struct slice value)
{
    if (!option->argument && value.data)
        return refuse(parser->failure, "%s takes no value", spelling(option).text);
    if (!option->argument)
        return set_option(parser, option, SLICE("1"));

    if (!value.data) {
        if (parser->count == 0)
            return lacks_value(parser, option);
        value = slice_of(*parser->words++);
        parser->count--;
    }
    if (option->type == &option_config && value.length > 0)
        return parse_file(parser, value);
    if (option->type != &option_extended)
        return set_option(parser, option, value);
    while (value.length > 0) {
        struct slice item = word_trim(word_split(&value, ','));
        if (item.length > 0 && !parse_extended(parser, item))
            return false;
    }
    return true;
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
            return refuse(parser->failure, "-%s is not an option; -h lists them",
                          log_escape(letter).text);
        if (option->argument && letters.length > 0)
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

/* "memory-limit=64", or any abbreviation that fits only one name. */
static bool parse_long_flag(struct parser *parser, struct slice word)
{
    bool has_value = memchr(word.data, '=', word.length) != NULL;
    struct slice name = word_split(&word, '=');
    struct slice value = has_value ? word : (struct slice){0};

    const struct option_spec *match = NULL;
    unsigned matches = 0;
    FOR_EACH_OPTION(option) {
        if (!is_flag(option) || !abbreviates(name, option->name))
            continue;
        if (name.length == strlen(option->name))
            return parse_flag(parser, option, value);
        match = option;
        matches++;
    }
    if (matches != 1)
        return refuse(parser->failure, "--%s %s; -h lists them", log_escape(name).text,
                      match ? "could be several options" : "is not an option");
    return parse_flag(parser, match, value);
}

static bool parse_words(struct parser *parser)
{
    bool flags_ended = false;
    while (parser->count > 0) {
        const char *word = *parser->words++;
        parser->count--;
        if (flags_ended || word[0] != '-' || word[1] == '\0') {
            /* In a file it may be a mistyped -l or -Y, without which anyone would be served. */
            if (parser->in_file)
                return refuse(parser->failure,
                              "'%s' belongs to no option; an option starts with '-', and a "
                              "comment with '#'",
                              log_escape(slice_of(word)).text);
            if (!parser->settings->stray_word)
                parser->settings->stray_word = word;
        } else if (strcmp(word, "--") == 0) {
            flags_ended = true;
        } else if (word[1] == '-' ? !parse_long_flag(parser, slice_of(word + 2))
                                  : !parse_letters(parser, slice_of(word + 1))) {
            return false;
        }
    }
    return true;
}

/* ---- A file of options ---- */

static bool parse_line(struct parser parser, struct slice *file)
{
    struct config_line line;
    const char *problem = config_take_line(file, &line);
    if (problem)
        return refuse(parser.failure, "%s", problem);

    /* Debian's -d and logfile are for whatever starts the server, which decides both itself. */
    bool daemon = parser.settings->daemon;
    size_t skipped = line.count >= 2 && strcmp(line.words[0], "logfile") == 0 ? 2 : 0;
    parser.words = line.words + skipped;
    parser.count = line.count - skipped;
    parser.in_file = true;
    bool parsed = parse_words(&parser);
    parser.settings->daemon = daemon;
    return parsed;
}

static bool parse_file(struct parser *parser, struct slice name)
{
    if (parser->in_file)
        return refuse(parser->failure, "--config cannot be used in a file");
    char path[PATH_MAX];
    char buffer[CONFIG_FILE_MAX];
    struct slice file;
    errno = ENAMETOOLONG;
    if (snprintf(path, sizeof path, "%.*s", (int)name.length, name.data) >= (int)sizeof path ||
        !parser->read(path, buffer, sizeof buffer, &file))
        return refuse(parser->failure, "--config: cannot read %s: %m", log_escape(name).text);
    /* More likely a write that failed than a wish to listen everywhere with no login. */
    if (file.length == 0)
        return refuse(parser->failure, "--config: %s is empty", log_escape(name).text);

    for (size_t number = 1; file.length > 0; number++) {
        if (!parse_line(*parser, &file)) {
            struct failure cause = *parser->failure;
            return failed(parser->failure, cause.status, "--config: %s, line %zu: %s",
                          log_escape(name).text, number, cause.text);
        }
    }
    return true;
}

/* ---- Rules between options ---- */

static bool settle_cache(struct settings *settings, struct failure *failure)
{
    struct cache_config *cache = &settings->cache;
    struct cache_tuning *tuning = &cache->tuning;
    if (cache->item_size_max > cache->memory_limit / 2)
        return refuse(failure,
                      "-I (--max-item-size) is %s, but can be at most half of -m, which is %s",
                      option_format_size(cache->item_size_max).text,
                      option_format_size(cache->memory_limit).text);
    if (tuning->hot_lru_pct + tuning->warm_lru_pct > HOT_AND_WARM_PCT_MAX)
        return refuse(failure, "-o hot_lru_pct and warm_lru_pct can add up to at most %d, not %u",
                      HOT_AND_WARM_PCT_MAX, tuning->hot_lru_pct + tuning->warm_lru_pct);

    if (!cache->maintainer) {
        if (tuning->temp_lru)
            return refuse(failure, "-o temporary_ttl needs lru_maintainer, which is off");
        if (settings->lru_mode_given && tuning->lru_mode != CACHE_LRU_FLAT)
            return refuse(failure, "-o lru_mode can only be flat while lru_maintainer is off");
        tuning->lru_mode = CACHE_LRU_FLAT;
    }
    if (settings->lru_limits_given)
        settings_prefer_segmented(settings, tuning);
    tuning->automove = settings_automove(settings);
    if (settings->inert.slab_chunk_max <=
        KIB) /* kilobytes; older releases of memcached took bytes */
        settings->inert.slab_chunk_max *= KIB;
    return true;
}

static bool settle_net(struct settings *settings, struct failure *failure)
{
    struct net_config *net = &settings->net;
    if (net->napi_ids > net->workers)
        return refuse(failure, "-N (--napi-ids) is %u, but can be at most -t, which is %u",
                      net->napi_ids, net->workers);
    if (net->udp_port != NET_PORT_OFF && !settings->tcp_port_given)
        net->tcp_port = net->udp_port;
    if (settings->drop_privileges)
        net->io_uring = false;
    return true;
}

/* Each kind of login exists in one protocol, and needs a connection to be remembered by. */
static bool settle_login(struct settings *settings, struct failure *failure)
{
    if (!settings->sasl && !settings->auth_file)
        return true;
    if (settings->sasl && settings->auth_file)
        return refuse(failure, "-S and -Y cannot be used together: choose one kind of login");

    const char *flag = settings->sasl ? "-S" : "-Y";
    enum net_protocol protocol = settings->sasl ? NET_PROTOCOL_BINARY : NET_PROTOCOL_ASCII;
    if (settings->net.udp_port != NET_PORT_OFF)
        return refuse(failure, "%s cannot be used with -U: there is no login over UDP", flag);
    if (settings->protocol_given && settings->net.protocol != protocol)
        return refuse(failure, "with %s, -B (--protocol) can only be %s", flag,
                      settings->sasl ? "binary" : "ascii");
    settings->net.protocol = protocol;
    return true;
}

bool settings_parse(struct settings *settings, char *const *words, size_t count,
                    settings_reader *read, struct failure *failure)
{
    *settings = settings_default();
    return parse_words(&(struct parser){words, count, settings, failure, read, false}) &&
           settle_cache(settings, failure) && settle_net(settings, failure) &&
           settle_login(settings, failure);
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
    return false;
}
