/* Password files: what is accepted, what is refused and where, and logins against them. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/auth/login.h"
#include "server/auth/passwords.h"

#include <cmocka.h>

static bool allows(struct slice file, const char *user, const char *password)
{
    struct failure failure;
    struct passwords *passwords = passwords_parse("file", file, &failure);
    if (!passwords)
        fail_msg("%s", failure.text);
    bool allowed = passwords_check(passwords, slice_of(user), slice_of(password));
    passwords_free(passwords);
    return allowed;
}

static void assert_refused(struct slice file, const char *message)
{
    struct failure failure;
    assert_null(passwords_parse("file", file, &failure));
    if (!strstr(failure.text, message) || strstr(failure.text, "secret"))
        fail_msg("'%s' lacks '%s', or quotes the file", failure.text, message);
}

static void only_a_whole_pair_matches(void **state)
{
    (void)state;
    struct slice file = SLICE("ann:one\nbob:t:w o\nann:three\n");
    assert_true(allows(file, "ann", "one"));
    assert_true(allows(file, "ann", "three"));
    assert_true(allows(file, "bob", "t:w o"));
    const char *const wrong[][2] = {{"ann", "on"},  {"ann", "onee"}, {"ann", "oneo"},
                                    {"ann", ""},    {"an", "one"},   {"bob", "one"},
                                    {"Ann", "one"}, {"", ""},        {"bob:t", "w o"}};
    for (size_t i = 0; i < ARRAY_LENGTH(wrong); i++)
        assert_false(allows(file, wrong[i][0], wrong[i][1]));
}

static void files_from_any_editor_work(void **state)
{
    (void)state;
    const struct slice files[] = {
        SLICE("a:1\nb:2"),
        SLICE("a:1\r\nb:2\r\n"),
        SLICE("\xef\xbb\xbf"
              "a:1\r\n\xef\xbb\xbf"
              "b:2\r\n"),
        SLICE("\n\r\na:1\n \t\r\n\nb:2\n\n"),
    };
    for (size_t i = 0; i < ARRAY_LENGTH(files); i++)
        assert_true(allows(files[i], "a", "1") && allows(files[i], "b", "2"));
}

static void an_ambiguous_line_is_refused_by_its_number(void **state)
{
    (void)state;
    assert_refused(SLICE("a:1\n\nb secret\n"), "file: line 3 has no ':'");
    assert_refused(SLICE(":secret"), "line 1 has no user");
    assert_refused(SLICE("a:1\r\nb:\r\n"), "line 2 has no password");
    assert_refused(SLICE("a :secret"), "line 1 has a space in or around the user");
    assert_refused(SLICE("a: secret"), "line 1 has a space before or after");
    assert_refused(SLICE("a:secret \n"), "line 1 has a space before or after");
    assert_refused(SLICE("a:secret\t\n"), "line 1 has a tab");
    assert_refused(SLICE("a:secret\xc2\xa0"), "line 1 has a no-break");
    assert_refused(SLICE("a:1\n#b:secret"), "line 2 starts with '#'");
    assert_refused(SLICE("a:secret\rb:2\r"), "line 1 has a carriage return");
    assert_refused(SLICE("\xff\xfez\0:\0x\0"), "UTF-16");
    assert_refused(SLICE("a:\xc3\xa4\xe2\x82\xac\nb:secret\xe4"), "line 2 is not UTF-8");
    assert_refused(SLICE("\n \n"), "no user:password line");
}

static void limits_are_exact(void **state)
{
    (void)state;
    static char file[4 * (PASSWORDS_MAX + 1) + 1];
    for (size_t i = 0; i <= PASSWORDS_MAX; i++)
        stpcpy(file + 4 * i, "a:1\n");
    assert_true(allows((struct slice){file, 4 * PASSWORDS_MAX}, "a", "1"));
    assert_refused(slice_of(file), "line 1025 is past the limit");

    memset(file + 2, 'x', PASSWORD_LENGTH_MAX + 1);
    assert_refused((struct slice){file, 2 + PASSWORD_LENGTH_MAX + 1}, "more than 1024 bytes");
    file[2 + PASSWORD_LENGTH_MAX] = '\0';
    assert_true(allows(slice_of(file), "a", file + 2));

    struct failure failure;
    assert_null(passwords_load("/dev/zero", &failure));
    assert_non_null(strstr(failure.text, "too large"));
}

static void assert_login_checks_file(struct settings *settings, char *path)
{
    int file = mkstemp(path);
    assert_true(dprintf(file, "ann:one\n") > 0);
    close(file);
    if (settings->sasl)
        setenv("MEMCACHED_SASL_PWDB", path, 1);

    struct failure failure;
    struct login *login = login_open(settings, &failure);
    assert_non_null(login);
    assert_true(login_check(login, SLICE("ann"), SLICE("one")));
    assert_false(login_check(login, SLICE("ann"), SLICE("two")));
    assert_false(login_check(login, SLICE("ann"), SLICE("one\0")));
    assert_false(login_check(login, SLICE("ann\0x"), SLICE("one")));
    assert_false(login_check(login, SLICE(""), SLICE("")));
    login_close(login);
    unlink(path);
}

static void one_function_checks_either_kind_of_login(void **state)
{
    (void)state;
    char path[] = "/tmp/hearth-passwords-XXXXXX";
    assert_login_checks_file(&(struct settings){.auth_file = path}, path);
    char sasl_path[] = "/tmp/hearth-passwords-XXXXXX";
    if (HEARTH_SASL)
        assert_login_checks_file(&(struct settings){.sasl = true}, sasl_path);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_whole_pair_matches),
        cmocka_unit_test(files_from_any_editor_work),
        cmocka_unit_test(an_ambiguous_line_is_refused_by_its_number),
        cmocka_unit_test(limits_are_exact),
        cmocka_unit_test(one_function_checks_either_kind_of_login),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
