/* --config, and the format of Debian's /etc/memcached.conf. */
#include <errno.h>
#include <stdio.h>

#include "server/options/config_file.h"
#include "support/settings.h"

static struct slice file;

static bool read_file(const char *path, char *buffer, size_t capacity, struct slice *content)
{
    errno = ENOENT;
    if (strcmp(path, "the.conf") != 0)
        return false;
    assert_true(file.length <= capacity);
    copy_bytes(buffer, file);
    *content = (struct slice){buffer, file.length};
    return true;
}

#define PARSE(...) parse(WORDS(__VA_ARGS__))

static void assert_accepted(const char *text)
{
    file = slice_of(text);
    accepted(WORDS("--config=the.conf"));
}

static void assert_file_refused(struct slice text, const char *message)
{
    file = text;
    assert_refused(WORDS("--config", "the.conf"), message);
}

static void a_file_means_the_same_however_it_was_typed_or_saved(void **state)
{
    (void)state;
    const char *const spellings[] = {
        "# It's a comment\n-m 200\n\n-l ::1\n# -M\n",
        "# c\r\n-m 200\r\n-l ::1\r\n",
        "# c\r-m 200\r-l ::1\r",
        "\xef\xbb\xbf# c\n-m 200\n-l ::1",
        "  -m\t200  \n\t# c\n -l   ::1\t\n",
        "-m 200 # megabytes -M\n-l ::1 #only",
        "-m 200#it's\n-l ::1# -M\n",
        "-m200 --listen=::1\n",
        "-m \"200\"\n--listen='::1'\n",
    };
    for (size_t i = 0; i < ARRAY_LENGTH(spellings); i++) {
        assert_accepted(spellings[i]);
        assert_int_equal(parsed.cache.memory_limit, 200 * MIB);
        assert_string_equal(parsed.net.listen, "::1");
        assert_true(parsed.cache.evict);
    }
}

static void quotes_keep_spaces_and_hashes(void **state)
{
    (void)state;
    assert_accepted("-e \"/a b/it's#\"1#2\n-D '#'\n");
    assert_string_equal(parsed.memory_file, "/a b/it's#1");
    assert_int_equal(parsed.prefix_delimiter, '#');
}

static void only_the_command_line_makes_a_daemon(void **state)
{
    (void)state;
    assert_accepted("-d\nlogfile /var/log/memcached.log\n");
    assert_false(parsed.daemon);
    assert_true(PARSE("-d", "--config=the.conf"));
    assert_true(parsed.daemon);
}

static void its_options_stand_where_it_is_named(void **state)
{
    (void)state;
    file = SLICE("-t 2\n-c 20\n-l b\n-I 40m\n");
    assert_true(PARSE("-t1", "-la", "--config=the.conf", "-c30", "-m80"));
    assert_int_equal(parsed.net.workers, 2);
    assert_int_equal(parsed.net.max_connections, 30);
    assert_string_equal(parsed.net.listen, "a,b");
}

static void a_mistake_is_refused_by_its_line(void **state)
{
    (void)state;
    assert_file_refused(SLICE("# c\r\n\r\n-t 0\r\n"), "the.conf, line 3: -t (--threads) takes");
    assert_file_refused(SLICE("-l\n-M\n"), "line 1: -l (--listen) needs a value");
    assert_file_refused(SLICE("-M\nl 127.0.0.1\n"), "line 2: 'l' belongs to no option");
    assert_file_refused(SLICE("\xe2\x80\x93Y users\n"), "line 1: '\\xe2\\x80\\x93Y' belongs to no");
    assert_file_refused(SLICE("-l ::1 127.0.0.1\n"), "line 1: '127.0.0.1' belongs to no option");
    assert_file_refused(SLICE("-e 'a\n'\n"), "line 1: a quote is not closed");
    assert_file_refused(SLICE("#\0 \0c\0\n\0"),
                        "line 1: there is a NUL byte; if the file is UTF-16");
    assert_file_refused(SLICE("--config=the.conf\n"), "line 1: --config cannot be used in a file");
    assert_file_refused(SLICE(""), "--config: the.conf is empty");

    assert_false(PARSE("--config=absent"));
    assert_string_equal(parse_failure.text,
                        "--config: cannot read absent: No such file or directory");
    assert_false(PARSE("--config="));
    assert_string_equal(parse_failure.text, "--config needs a value: FILE");
}

static void a_line_has_limits(void **state)
{
    (void)state;
    static char text[sizeof((struct config_line *)0)->text + 1];
    memset(text, 'x', sizeof text - 1);
    assert_file_refused(slice_of(text), "too long");
    assert_file_refused(slice_of(text + 1), "belongs to no option");

    char *end = text;
    for (size_t i = 0; i < CONFIG_WORDS_MAX; i++)
        end = stpcpy(end, "-v ");
    assert_accepted(text);
    assert_int_equal(parsed.verbosity, CONFIG_WORDS_MAX);
    stpcpy(end, "-v");
    assert_file_refused(slice_of(text), "too many words");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_file_means_the_same_however_it_was_typed_or_saved),
        cmocka_unit_test(quotes_keep_spaces_and_hashes),
        cmocka_unit_test(only_the_command_line_makes_a_daemon),
        cmocka_unit_test(its_options_stand_where_it_is_named),
        cmocka_unit_test(a_mistake_is_refused_by_its_line),
        cmocka_unit_test(a_line_has_limits),
    };
    config_reader = read_file;
    return cmocka_run_group_tests(tests, NULL, free_settings);
}
