/* The command line's grammar, the option table's consistency, and the rules between options. */
#include <stdlib.h>

#include "server/options/table.h"
#include "server/options/types.h"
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
    accepted(WORDS("memcached", "", "-t", "2", "--", "-t3"));
    assert_string_equal(parsed.warnings, "ignoring 'memcached', which belongs to no option\n"
                                         "ignoring '-t3', which belongs to no option\n");
    assert_int_equal(parsed.net.workers, 2);
}

static void a_number_may_be_written_as_templates_write_it(void **state)
{
    (void)state;
    char *const sizes[] = {"128Mi",   "128MiB", "128 MB", "128.0",     "1.28e+02",
                           "0.125Gi", "+128",   "128 ",   " 128",      "128\r",
                           "128\n",   "128\"",  "'128'",  "\"128m\"\r"};
    for (size_t i = 0; i < ARRAY_LENGTH(sizes); i++) {
        assert_int_equal(accepted(WORDS("-m", sizes[i]))->cache.memory_limit, 128 * MIB);
        assert_string_equal(parsed.warnings, "");
    }
    assert_int_equal(accepted(WORDS("-I", "1.5m"))->cache.item_size_max, 1536 * KIB);
    assert_int_equal(accepted(WORDS("-I", "2048B"))->cache.item_size_max, 2048);
    assert_int_equal(accepted(WORDS("-c", "1e+06"))->net.max_connections, 1000000);
    assert_int_equal(accepted(WORDS("-b", "-1"))->net.backlog, -1);
    assert_int_equal(accepted(WORDS("-a", "0666\r"))->net.unix_mode, 0666);
    assert_true(accepted(WORDS("-f", "'1.5' "))->cache.growth_factor == 1.5);

    accepted(WORDS("-m", "921.6", "-t", "2.5"));
    assert_true(parsed.cache.memory_limit == 921 * MIB && parsed.net.workers == 2);
    assert_string_equal(parsed.warnings, "-m (--memory-limit): '921.6' is rounded down to 921m\n"
                                         "-t (--threads): '2.5' is rounded down to 2\n");
}

static void a_number_that_could_mean_two_things_is_refused(void **state)
{
    (void)state;
    char *const numbers[] = {"1,024", "1 024", "10k",  "0x400", "inf",
                             "1e99",  "12i",   "${N}", "<nil>"};
    for (size_t i = 0; i < ARRAY_LENGTH(numbers); i++) {
        assert_refused(WORDS("-c", numbers[i]), numbers[i]);
        assert_refused(WORDS("-m", numbers[i]), numbers[i]);
    }
    assert_refused(WORDS("-o", "idle_timeout=0.5"), "not '0.5'");
    assert_refused(WORDS("-o", "read_buf_mem_limit=0.5"), "not '0.5'");
}

static void an_empty_value_is_0_where_that_is_allowed(void **state)
{
    (void)state;
    accepted(WORDS("-U", "5", "-U", "", "-o", "idle_timeout=9,idle_timeout=", "-b ", "-v"));
    assert_true(parsed.net.udp_port == 0 && parsed.net.idle_timeout == 0);
    assert_true(parsed.net.backlog == 0 && parsed.verbosity == 1);
    assert_non_null(strstr(parsed.warnings, "-U (--udp-port) is empty, which is taken as 0\n"));

    assert_refused(WORDS("-m", ""), "-m (--memory-limit) needs a value");
    assert_refused(WORDS("-l", "''"), "-l (--listen) needs a value");
    /* The next option is never taken for the missing value. */
    assert_refused(WORDS("-P ", "-Yusers"), "-P (--pidfile) needs a value");
    assert_refused(WORDS("-P -Yusers"), "-P (--pidfile) needs a value");
}

static void blanks_and_quotes_around_words_are_dropped(void **state)
{
    (void)state;
    accepted(WORDS(" -v ", "-M\r", "--verbose\r", "\"-l", "::1\"", "'-B ascii'", "-u", "me\r", "-o",
                   "'track_sizes, idle_timeout = \"5\"'", "-P", "\"/a b\"\r", "-e", "/c -d/e'",
                   "-D", "'"));
    assert_true(parsed.verbosity == 2 && !parsed.cache.evict && parsed.cache.track_sizes);
    assert_true(parsed.net.protocol == NET_PROTOCOL_ASCII && parsed.net.idle_timeout == 5);
    assert_string_equal(parsed.net.listen, "::1");
    assert_string_equal(parsed.user, "me");
    assert_string_equal(parsed.pid_file, "/a b");
    assert_string_equal(parsed.memory_file, "/c -d/e'");
    assert_int_equal(parsed.prefix_delimiter, '\'');
    assert_string_equal(parsed.warnings, "");
}

static void a_word_may_hold_several_options(void **state)
{
    (void)state;
    accepted(WORDS("-m 128 -c 500"));
    assert_true(parsed.cache.memory_limit == 128 * MIB && parsed.net.max_connections == 500);
    assert_string_equal(parsed.warnings,
                        "'-m 128 -c 500' is one word, and is read as several options\n");

    accepted(WORDS("-v -b -1\n--threads 2 -e /a b -M -c", "7 -l ::1"));
    assert_true(parsed.verbosity == 1 && parsed.net.backlog == -1 && parsed.net.workers == 2);
    assert_true(!parsed.cache.evict && parsed.net.max_connections == 7);
    assert_string_equal(parsed.memory_file, "/a b");
    assert_string_equal(parsed.net.listen, "::1");
    assert_refused(WORDS("-M false"), "-M (--disable-evictions) takes no value");
}

static void a_switch_may_be_given_yes_or_no(void **state)
{
    (void)state;
    accepted(WORDS("-o", "no_modern,lru_crawler=yes,track_sizes=True,slab_automove=on", "-o",
                   "no_hashexpand=1"));
    assert_true(parsed.cache.tuning.crawler && parsed.cache.track_sizes);
    assert_true(parsed.slab_automove == 1 && !parsed.cache.hash_expand);
    assert_string_equal(parsed.warnings, "");

    assert_false(accepted(WORDS("-o", "lru_crawler=no"))->cache.tuning.crawler);
    assert_non_null(strstr(parsed.warnings, "memcached would turn it on"));
    assert_refused(WORDS("-o", "no_track_sizes=no"), "give track_sizes or no_track_sizes");
    assert_refused(WORDS("-o", "track_sizes="), "give track_sizes or no_track_sizes");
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
    assert_refused(WORDS("-o", "slab_sizes=200-100"), "rising sizes");
    assert_refused(WORDS("-o", "ext_path=/x:1GB"), "FILE:SIZE");
    assert_refused(WORDS("-o", "proxy_config=x"), "proxy, which Hearth does not have");
}

static bool accepts_value(const struct option_spec *option, int64_t number)
{
    struct settings settings = settings_default();
    return option->type->parse(option, slice_of(option_format("%jd", (intmax_t)number).text),
                               &settings) == OPTION_SET;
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
        "-",    "-",        "--",      "o",           "m", "l",   "I",      "v",          "=",
        ",",    " ",        "1",       "99999999999", "k", "no_", "modern", "slab_sizes", "\n",
        "\xff", "lru_mode", "threads", "B",           "'", ".",   " -"};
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
        cmocka_unit_test(a_number_may_be_written_as_templates_write_it),
        cmocka_unit_test(a_number_that_could_mean_two_things_is_refused),
        cmocka_unit_test(an_empty_value_is_0_where_that_is_allowed),
        cmocka_unit_test(blanks_and_quotes_around_words_are_dropped),
        cmocka_unit_test(a_word_may_hold_several_options),
        cmocka_unit_test(a_switch_may_be_given_yes_or_no),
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
