/* The command line's grammar, the option table's consistency, and the rules between options. */
#include <stdlib.h>

#include "server/options/option.h"
#include "support/settings.h"

static void a_value_may_follow_its_flag_in_any_form(void **state)
{
    (void)state;
    char *const one_word[] = {
        "-m200",         "-m 200", "-m200m", "-m200MB", "-dm200", "-m200MiB", "--memory-limit=200",
        "--memory-l=200"};
    for (size_t i = 0; i < ARRAY_LENGTH(one_word); i++)
        assert_int_equal(accepted(&one_word[i], 1)->cache.memory_limit, 200 * MIB);
    assert_int_equal(accepted(WORDS("-m", "2g"))->cache.memory_limit, 2 * GIB);
    assert_int_equal(accepted(WORDS("--memory-limit", "9"))->cache.memory_limit, 9 * MIB);
    assert_int_equal(accepted(WORDS("-I", "2048"))->cache.item_size_max, 2048);
    assert_int_equal(accepted(WORDS("-p", "-1"))->net.tcp_port, NET_PORT_ANY);
    assert_int_equal(accepted(WORDS("-a", "0666"))->net.unix_mode, 0666);
    assert_int_equal(accepted(WORDS("--napi_ids=2"))->net.napi_ids, 2);
}

static void repeated_options_add_up_or_replace(void **state)
{
    (void)state;
    accepted(WORDS("-l", "a,b", "-vv", "-l c", "-v", "-u", "x", "-u", "y", "-o", "track_sizes",
                   "-o", "no_maxconns_fast,,idle_timeout=3"));
    assert_string_equal(parsed.net.listen, "a,b,c");
    assert_int_equal(parsed.verbosity, 3);
    assert_string_equal(parsed.user, "y");
    assert_true(parsed.cache.track_sizes);
    assert_false(parsed.net.maxconns_fast);
    assert_int_equal(parsed.net.idle_timeout, 3);
}

static void stray_words_are_noted_and_skipped(void **state)
{
    (void)state;
    accepted(WORDS("memcached", "-t", "2", "--", "-t", "3"));
    assert_string_equal(parsed.stray_word, "memcached");
    assert_int_equal(parsed.net.workers, 2);
}

static void a_refusal_names_the_option_and_what_it_takes(void **state)
{
    (void)state;
    assert_refused(WORDS("-t", "0"), "-t (--threads) takes a whole number from 1 to 1024, not '0'");
    assert_refused(WORDS("-t"), "-t (--threads) needs a value: a whole number");
    assert_refused(WORDS("-m", "4096k"), "a size from 1m to 256g");
    assert_refused(WORDS("-m", "17592186044480"), "-m (--memory-limit)");
    assert_refused(WORDS("-f", "nan"), "a number above 1");
    assert_refused(WORDS("-a", "8"), "an octal number");
    assert_refused(WORDS("-B", "x"), "auto, ascii or binary");
    assert_refused(WORDS("-Y", ""), "-Y (--auth-file) needs a value");
    assert_refused(WORDS("-c", "1\n\x1b"), "not '1\\x0a\\x1b'");
    assert_refused(WORDS("-x"), "-x is not an option");
    assert_refused(WORDS("--memory=1"), "could be several");
    assert_refused(WORDS("--daemon=no"), "takes no value");
    assert_refused(WORDS("-o", "hashpower"), "-o hashpower needs a value");
    assert_refused(WORDS("-o", "no_hashpower"), "-o no_hashpower is not an option");
    assert_refused(WORDS("-o", "track_sizes=no"), "give track_sizes or no_track_sizes");
    assert_refused(WORDS("-o", "slab_sizes=200-100"), "rising sizes");
    assert_refused(WORDS("-o", "ext_path=/x:1G"), "extstore");
    assert_refused(WORDS("-o", "proxy_config=x"), "proxy, which Hearth does not have");
}

static bool accepts_value(const struct option_spec *option, int64_t number)
{
    struct settings settings = settings_default();
    return option->type->parse(option, slice_of(option_format("%jd", (intmax_t)number).text),
                               &settings) == 0;
}

static void every_integer_is_checked_at_both_ends(void **state)
{
    (void)state;
    FOR_EACH_OPTION(option) {
        if (option->type != &option_integer)
            continue;
        assert_true(accepts_value(option, option->min) && accepts_value(option, option->max));
        assert_false(accepts_value(option, option->min - 1));
        assert_false(accepts_value(option, option->max + 1));
    }
}

static void no_name_or_letter_is_declared_twice(void **state)
{
    (void)state;
    FOR_EACH_OPTION(a) {
        for (const struct option_spec *b = option_table; !a->heading && b < a; b++) {
            if (b->heading)
                continue;
            assert_string_not_equal(a->name, b->name);
            assert_true(!a->letter || a->letter != b->letter);
            assert_true(!a->setting || !b->setting || strcmp(a->setting, b->setting) != 0);
        }
    }
}

static enum cache_lru_mode mode_for(char *extended)
{
    return accepted(WORDS("-o", extended))->cache.tuning.lru_mode;
}

static void a_limit_with_no_mode_selects_segmented(void **state)
{
    (void)state;
    assert_int_equal(mode_for("modern,temporary_ttl=5,temp_lru_pct=9"), CACHE_LRU_ADAPTIVE);
    assert_int_equal(mode_for("hot_lru_pct=20"), CACHE_LRU_SEGMENTED);
    assert_int_equal(mode_for("warm_lru_pct=30"), CACHE_LRU_SEGMENTED);
    assert_int_equal(mode_for("hot_max_factor=1"), CACHE_LRU_SEGMENTED);
    assert_int_equal(mode_for("warm_max_factor=1"), CACHE_LRU_SEGMENTED);
    assert_int_equal(mode_for("lru_mode=adaptive,hot_lru_pct=5"), CACHE_LRU_ADAPTIVE);
    assert_int_equal(mode_for("hot_lru_pct=5,lru_mode=flat"), CACHE_LRU_FLAT);
    assert_int_equal(mode_for("no_lru_maintainer,hot_lru_pct=5"), CACHE_LRU_FLAT);
    assert_int_equal(mode_for("no_modern"), CACHE_LRU_FLAT);
    assert_int_equal(mode_for("no_modern,lru_maintainer"), CACHE_LRU_ADAPTIVE);
}

static void options_that_conflict_are_refused(void **state)
{
    (void)state;
    assert_refused(WORDS("-I", "33m"), "at most half of -m, which is 64m");
    assert_refused(WORDS("-o", "warm_lru_pct=61"), "at most 80, not 81");
    assert_refused(WORDS("-o", "temporary_ttl=5,no_lru_maintainer"), "needs lru_maintainer");
    assert_refused(WORDS("-o", "no_lru_maintainer,lru_mode=segmented"), "can only be flat");
    assert_refused(WORDS("-N", "5"), "at most -t");
}

static void no_combination_leaves_a_way_round_a_login(void **state)
{
    (void)state;
    assert_int_equal(accepted(WORDS("-Y", "f"))->net.protocol, NET_PROTOCOL_ASCII);
    assert_refused(WORDS("-Y", "f", "-U", "1"), "no login over UDP");
    assert_refused(WORDS("-B", "auto", "-Y", "f"), "can only be ascii");
    assert_refused(WORDS("-Y", "f", "-B", "binary"), "can only be ascii");
    if (HEARTH_SASL) {
        assert_int_equal(accepted(WORDS("-S"))->net.protocol, NET_PROTOCOL_BINARY);
        assert_refused(WORDS("-S", "-U", "-1"), "no login over UDP");
        assert_refused(WORDS("-S", "-B", "ascii"), "can only be binary");
        assert_refused(WORDS("-S", "-Y", "f"), "cannot be used together");
    } else {
        assert_refused(WORDS("-S"), "not available in this build");
    }
}

static void defaults_follow_other_options(void **state)
{
    (void)state;
    assert_int_equal(accepted(WORDS("-U", "5"))->net.tcp_port, 5);
    assert_int_equal(accepted(WORDS("-p", "4", "-U", "5"))->net.tcp_port, 4);
    assert_int_equal(accepted(WORDS("-U", "0"))->net.tcp_port, 11211);
    assert_true(parsed.cache.growth_factor == 0 && parsed.cache.chunk_min == 0);
    assert_true(parsed.cache.tuning.automove);
    assert_false(accepted(WORDS("-o", "no_slab_reassign"))->cache.tuning.automove);
    assert_false(accepted(WORDS("-o", "slab_automove=0"))->cache.tuning.automove);
    assert_false(settings_have_relative_path(accepted(WORDS("-P", "/p", "-u", "u"))));
    assert_true(settings_have_relative_path(accepted(WORDS("-P", "p"))));
}

static void random_words_give_settings_or_one_line(void **state)
{
    (void)state;
    static const char *const parts[] = {
        "-",          "-",  "--",   "o",        "m",           "l", "I",   "v",
        "=",          ",",  " ",    "1",        "99999999999", "k", "no_", "modern",
        "slab_sizes", "\n", "\xff", "lru_mode", "threads",     "B"};
    unsigned seed = 1;
    for (int round = 0; round < 20000; round++) {
        char text[3][128] = {"", "", ""};
        for (int i = 0; i < 3; i++) {
            char *end = text[i];
            for (int n = rand_r(&seed) % 7; n > 0; n--)
                end = stpcpy(end, parts[(size_t)rand_r(&seed) % ARRAY_LENGTH(parts)]);
        }
        if (parse(WORDS(text[0], text[1], text[2])))
            assert_true(parsed.cache.item_size_max <= parsed.cache.memory_limit / 2);
        else
            assert_true(parse_failure.text[0] == '-' && !strchr(parse_failure.text, '\n'));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_value_may_follow_its_flag_in_any_form),
        cmocka_unit_test(repeated_options_add_up_or_replace),
        cmocka_unit_test(stray_words_are_noted_and_skipped),
        cmocka_unit_test(a_refusal_names_the_option_and_what_it_takes),
        cmocka_unit_test(every_integer_is_checked_at_both_ends),
        cmocka_unit_test(no_name_or_letter_is_declared_twice),
        cmocka_unit_test(a_limit_with_no_mode_selects_segmented),
        cmocka_unit_test(options_that_conflict_are_refused),
        cmocka_unit_test(no_combination_leaves_a_way_round_a_login),
        cmocka_unit_test(defaults_follow_other_options),
        cmocka_unit_test(random_words_give_settings_or_one_line),
    };
    return cmocka_run_group_tests(tests, NULL, free_settings);
}
