/* The log: its levels, its escaping, and its behaviour when stderr blocks. */
#include <fcntl.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <unistd.h>

#include "base/log.h"

#include <cmocka.h>

static int pipe_ends[2];
static int real_stderr;

static int capture_stderr(void **state)
{
    (void)state;
    real_stderr = dup(STDERR_FILENO);
    return pipe(pipe_ends) != 0 || dup2(pipe_ends[1], STDERR_FILENO) < 0;
}

static int restore_stderr(void **state)
{
    (void)state;
    dup2(real_stderr, STDERR_FILENO);
    close(real_stderr);
    close(pipe_ends[0]);
    close(pipe_ends[1]);
    return 0;
}

/* Reads until what was captured contains `ending`. */
static const char *captured_until(const char *ending)
{
    static char text[512 * KIB];
    size_t length = 0;
    do {
        ssize_t got = read(pipe_ends[0], text + length, sizeof text - 1 - length);
        assert_true(got > 0);
        length += (size_t)got;
        text[length] = '\0';
    } while (!strstr(text, ending));
    return text;
}

static void only_enabled_levels_are_written_and_each_is_one_line(void **state)
{
    (void)state;
    store_relaxed(&log_verbosity, 1);
    log_debug("hidden");
    log_info("a\n\x1b[2Jb");
    log_warning("end");
    assert_string_equal(captured_until("end"), "hearth: a??[2Jb\nhearth: warning: end\n");

    log_error("%5000d", 1);
    assert_int_equal(strlen(captured_until("\n")), 1024);
}

static void escaped_bytes_are_printable_and_bounded(void **state)
{
    (void)state;
    assert_string_equal(log_escape(SLICE("a b\0\n\\\xff")).text, "a b\\x00\\x0a\\x5c\\xff");
    static char bytes[1000];
    struct log_text cut = log_escape((struct slice){bytes, sizeof bytes});
    assert_string_equal(cut.text + strlen(cut.text) - 7, "\\x00...");
    memset(bytes, 'k', sizeof bytes);
    assert_int_equal(strlen(log_escape((struct slice){bytes, 250}).text), 250);
}

static void a_blocked_stderr_loses_lines_and_says_so(void **state)
{
    (void)state;
    assert_true(log_start());
    for (int i = 0; i < 2000; i++)
        log_error("%900d", i);
    assert_true(log_dropped() > 1500);
    assert_non_null(captured_until("log lines dropped"));

    /* Make room for the rest, so that the writer can finish. */
    assert_true(fcntl(pipe_ends[0], F_SETPIPE_SZ, 256 * KIB) > 0);
    log_stop();
    log_error("direct again");
    assert_non_null(captured_until("hearth: direct again\n"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(only_enabled_levels_are_written_and_each_is_one_line,
                                        capture_stderr, restore_stderr),
        cmocka_unit_test_setup_teardown(escaped_bytes_are_printable_and_bounded, capture_stderr,
                                        restore_stderr),
        cmocka_unit_test_setup_teardown(a_blocked_stderr_loses_lines_and_says_so, capture_stderr,
                                        restore_stderr),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
