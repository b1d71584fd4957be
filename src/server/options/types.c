/* The kinds of value that an option can have: how each is parsed, reported and described. */
#include "server/options/types.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "server/util/words.h"

/* ---- Options with no value ---- */

static bool is_on(struct slice value)
{
    return !word_is(value, "0");
}

static enum option_outcome parse_switch(const struct option_spec *option, struct slice value,
                                        struct settings *settings)
{
    *(bool *)option_field(option, settings) = is_on(value) == (option->type == &option_switch);
    return OPTION_SET;
}

static struct option_text report_switch(const struct option_spec *option,
                                        const struct settings *settings)
{
    return option_format(*(const bool *)option_value(option, settings) ? "yes" : "no");
}

static enum option_outcome parse_tally(const struct option_spec *option, struct slice value,
                                       struct settings *settings)
{
    *(unsigned *)option_field(option, settings) += is_on(value);
    return OPTION_SET;
}

static enum option_outcome parse_modern(const struct option_spec *option, struct slice value,
                                        struct settings *settings)
{
    (void)option;
    if (is_on(value))
        return OPTION_SET;
    settings->cache.maintainer = false;
    settings->cache.tuning.crawler = false;
    settings->net.maxconns_fast = false;
    settings->slab_reassign = false;
    settings->slab_automove = 0;
    settings->inert.hash_algorithm = HASH_JENKINS;
    settings->inert.slab_chunk_max = MIB;
    return OPTION_SET;
}

/* ---- Whole numbers ---- */

/* Templates compute in floating point, and so write 1024.0, 921.6 or 1e+06. */
static bool read_decimal(struct slice value, double *number)
{
    return !memchr(value.data, 'x', value.length) && !memchr(value.data, 'X', value.length) &&
           word_to_real(value, number);
}

static bool in_range(const struct option_spec *option, double number)
{
    return number >= (double)option->min && number <= (double)option->max;
}

static enum option_outcome parse_integer(const struct option_spec *option, struct slice value,
                                         struct settings *settings)
{
    double number;
    if (!read_decimal(value, &number))
        return OPTION_INVALID;
    /* 0 turns many things off, which a small fraction cannot have meant. */
    double whole = trunc(number);
    bool valid = whole == 0 ? number == 0 && (option->or_zero || in_range(option, 0))
                            : in_range(option, whole);
    if (!valid)
        return OPTION_INVALID;
    *(unsigned *)option_field(option, settings) = (unsigned)(int64_t)whole;
    return whole == number ? OPTION_SET : OPTION_ROUNDED;
}

static struct option_text report_integer(const struct option_spec *option,
                                         const struct settings *settings)
{
    const void *number = option_value(option, settings);
    return option->min < 0 ? option_format("%d", *(const int *)number)
                           : option_format("%u", *(const unsigned *)number);
}

static struct option_text describe_integer(const struct option_spec *option)
{
    return option_format("%sa whole number from %" PRId64 " to %" PRId64,
                         option->or_zero ? "0, or " : "", option->min, option->max);
}

static enum option_outcome parse_octal(const struct option_spec *option, struct slice value,
                                       struct settings *settings)
{
    unsigned number = 0;
    for (size_t i = 0; i < value.length; i++) {
        if (value.data[i] < '0' || value.data[i] > '7')
            return OPTION_INVALID;
        number = number * 8 + (unsigned)(value.data[i] - '0');
        if (number > option->max)
            return OPTION_INVALID;
    }
    *(unsigned *)option_field(option, settings) = number;
    return OPTION_SET;
}

static struct option_text report_octal(const struct option_spec *option,
                                       const struct settings *settings)
{
    return option_format("%o", *(const unsigned *)option_value(option, settings));
}

static struct option_text describe_octal(const struct option_spec *option)
{
    return option_format("an octal number up to %" PRIo64, (uint64_t)option->max);
}

/* ---- Sizes ---- */

static const struct {
    char suffix;
    size_t bytes;
    const char *name;
} units[] = {{'g', GIB, "gigabytes"}, {'m', MIB, "megabytes"}, {'k', KIB, "kilobytes"}};

static bool take_last(struct slice *value, char letter)
{
    bool found =
        value->length > 0 && tolower((unsigned char)value->data[value->length - 1]) == letter;
    value->length -= found;
    return found;
}

/* Takes "m", "MB", "Mi", "MiB" or "B" off the end. Returns what it stands for, or 0 for none. */
static size_t take_suffix(struct slice *value)
{
    bool bytes = take_last(value, 'b');
    struct slice number = *value;
    take_last(&number, 'i');
    for (size_t i = 0; i < ARRAY_LENGTH(units); i++) {
        if (take_last(&number, units[i].suffix)) {
            *value = number;
            return units[i].bytes;
        }
    }
    return bytes ? 1 : 0;
}

static enum option_outcome parse_size(const struct option_spec *option, struct slice value,
                                      struct settings *settings)
{
    size_t suffix = take_suffix(&value);
    size_t unit = suffix ? suffix : option->unit;
    double number;
    /* memcached would read "-m 4096k" as 4096 megabytes: refuse rather than guess. */
    if (unit < option->unit || !read_decimal(word_trim(value), &number))
        return OPTION_INVALID;
    double exact = number * (double)unit;
    double count = exact / (double)option->unit;
    double bytes =
        count >= 0 && count < 0x1p63 ? (double)(uint64_t)count * (double)option->unit : exact;
    if (!in_range(option, bytes) || (bytes == 0 && exact != 0))
        return OPTION_INVALID;
    *(size_t *)option_field(option, settings) = (size_t)bytes;
    return bytes == exact ? OPTION_SET : OPTION_ROUNDED;
}

static struct option_text report_size(const struct option_spec *option,
                                      const struct settings *settings)
{
    return option_format("%zu", *(const size_t *)option_value(option, settings));
}

struct option_text option_format_size(size_t bytes)
{
    for (size_t i = 0; bytes > 0 && i < ARRAY_LENGTH(units); i++) {
        if (bytes % units[i].bytes == 0)
            return option_format("%zu%c", bytes / units[i].bytes, units[i].suffix);
    }
    return option_format("%zu", bytes);
}

struct option_text option_as_typed(const struct option_spec *option,
                                   const struct settings *settings)
{
    if (option->type == &option_size)
        return option_format_size(*(const size_t *)option_value(option, settings));
    return option->type->report(option, settings);
}

static struct option_text describe_size(const struct option_spec *option)
{
    const char *unit = "bytes";
    for (size_t i = 0; i < ARRAY_LENGTH(units); i++) {
        if (units[i].bytes == option->unit)
            unit = units[i].name;
    }
    return option_format("a size from %s to %s, in %s if it has no suffix",
                         option_format_size((size_t)option->min).text,
                         option_format_size((size_t)option->max).text, unit);
}

static enum option_outcome parse_slab_sizes(const struct option_spec *option, struct slice value,
                                            struct settings *settings)
{
    (void)settings;
    int64_t size = 0;
    for (unsigned count = 1; value.length > 0; count++) {
        if (count == CACHE_CLASSES ||
            !word_to_integer(word_split(&value, '-'), MAX(size + 8, option->min), option->max,
                             &size))
            return OPTION_INVALID;
    }
    return OPTION_SET;
}

static struct option_text describe_slab_sizes(const struct option_spec *option)
{
    return option_format("up to %d rising sizes from %" PRId64 " to %" PRId64
                         ", at least 8 apart and joined by '-'",
                         CACHE_CLASSES - 1, option->min, option->max);
}

/* ---- Fractions ---- */

static enum option_outcome parse_real(const struct option_spec *option, struct slice value,
                                      struct settings *settings)
{
    double number;
    if (!word_to_real(value, &number) || number > (double)option->max ||
        (number <= (double)option->min && !(option->or_zero && number == 0)))
        return OPTION_INVALID;
    *(double *)option_field(option, settings) = number;
    return OPTION_SET;
}

static struct option_text report_real(const struct option_spec *option,
                                      const struct settings *settings)
{
    return option_format("%.2f", *(const double *)option_value(option, settings));
}

static struct option_text describe_real(const struct option_spec *option)
{
    return option_format("%sa number above %" PRId64 " and up to %" PRId64,
                         option->or_zero ? "0, or " : "", option->min, option->max);
}

/* ---- Choices ---- */

static enum option_outcome parse_choice(const struct option_spec *option, struct slice value,
                                        struct settings *settings)
{
    struct slice choices = slice_of(option->choices);
    for (int64_t number = option->min; choices.length > 0; number++) {
        int64_t typed;
        if (slice_equal(value, word_split(&choices, '|')) ||
            (option->numbered && word_to_integer(value, number, number, &typed))) {
            *(unsigned *)option_field(option, settings) = (unsigned)number;
            return OPTION_SET;
        }
    }
    return OPTION_INVALID;
}

static struct option_text report_choice(const struct option_spec *option,
                                        const struct settings *settings)
{
    struct slice choices = slice_of(option->choices);
    struct slice choice = word_split(&choices, '|');
    for (int64_t n = option->min; n < *(const unsigned *)option_value(option, settings); n++)
        choice = word_split(&choices, '|');
    return option_format("%.*s", (int)choice.length, choice.data);
}

static struct option_text describe_choice(const struct option_spec *option)
{
    struct option_text list = {""};
    struct slice choices = slice_of(option->choices);
    for (int64_t number = option->min; choices.length > 0; number++) {
        struct slice choice = word_split(&choices, '|');
        const char *joint = number == option->min ? "" : choices.length > 0 ? ", " : " or ";
        list = option_format("%s%s%.*s", list.text, joint, (int)choice.length, choice.data);
        if (option->numbered)
            list = option_format("%s (%" PRId64 ")", list.text, number);
    }
    return list;
}

/* ---- Text ---- */

/* memcached, too, ignores all but the first character. */
static enum option_outcome parse_character(const struct option_spec *option, struct slice value,
                                           struct settings *settings)
{
    *(char *)option_field(option, settings) = value.data[0];
    return OPTION_SET;
}

static struct option_text report_character(const struct option_spec *option,
                                           const struct settings *settings)
{
    return option_format("%c", *(const char *)option_value(option, settings));
}

static enum option_outcome parse_string(const struct option_spec *option, struct slice value,
                                        struct settings *settings)
{
    char **field = option_field(option, settings);
    bool append = *field && option->type == &option_list;
    char *string;
    if (asprintf(&string, "%s%s%.*s", append ? *field : "", append ? "," : "", (int)value.length,
                 value.data) < 0)
        return OPTION_NO_MEMORY;
    free(*field);
    *field = string;
    return OPTION_SET;
}

static struct option_text report_string(const struct option_spec *option,
                                        const struct settings *settings)
{
    const char *string = *(const char *const *)option_value(option, settings);
    return option_format("%s", string ? string : option->unset ? option->unset : "NULL");
}

const struct option_type option_switch = {parse_switch, report_switch, NULL, false};
const struct option_type option_switch_off = {parse_switch, report_switch, NULL, false};
const struct option_type option_tally = {parse_tally, report_integer, NULL, false};
const struct option_type option_modern = {parse_modern, NULL, NULL, false};
const struct option_type option_integer = {parse_integer, report_integer, describe_integer, false};
const struct option_type option_octal = {parse_octal, report_octal, describe_octal, false};
const struct option_type option_size = {parse_size, report_size, describe_size, false};
const struct option_type option_slab_sizes = {parse_slab_sizes, NULL, describe_slab_sizes, false};
const struct option_type option_real = {parse_real, report_real, describe_real, false};
const struct option_type option_choice = {parse_choice, report_choice, describe_choice, false};
const struct option_type option_character = {parse_character, report_character, NULL, false};
const struct option_type option_string = {parse_string, report_string, NULL, true};
const struct option_type option_path = {parse_string, report_string, NULL, true};
const struct option_type option_list = {parse_string, report_string, NULL, true};
const struct option_type option_extended = {NULL, NULL, NULL, false};
const struct option_type option_config = {NULL, NULL, NULL, false};
