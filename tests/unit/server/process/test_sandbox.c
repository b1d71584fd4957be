/* What the seccomp filter lets through, tried in a child since it cannot be undone. */
#include <errno.h>
#include <fcntl.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stddef.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/process/sandbox.h"

#include <cmocka.h>

enum ability {
    READ_FILES = 1 << 0,
    WRITE_FILES = 1 << 1,
    UNIX_SOCKETS = 1 << 2,
    NETWORK_SOCKETS = 1 << 3,
    RUN_PROGRAMS = 1 << 4,
    MAP_CODE = 1 << 5,
    SIGNAL_OTHERS = 1 << 6,
    EVERYTHING = (1 << 7) - 1,
};

static int try_each(pid_t parent)
{
    int abilities = 0;
    abilities |= open("/dev/null", O_RDONLY) >= 0 ? READ_FILES : 0;
    abilities |= open("/dev/null", O_WRONLY) >= 0 ? WRITE_FILES : 0;
    abilities |= socket(AF_UNIX, SOCK_STREAM, 0) >= 0 ? UNIX_SOCKETS : 0;
    abilities |= socket(AF_INET, SOCK_STREAM, 0) >= 0 ? NETWORK_SOCKETS : 0;
    abilities |= execl("/dev/null/absent", "absent", NULL) && errno != EPERM ? RUN_PROGRAMS : 0;
    void *code = mmap(NULL, 1, PROT_READ | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    abilities |= code != MAP_FAILED ? MAP_CODE : 0;
    abilities |= kill(parent, 0) == 0 ? SIGNAL_OTHERS : 0;
    return abilities;
}

static int abilities_with(struct settings settings)
{
    pid_t parent = getpid();
    pid_t child = fork();
    if (child == 0) {
        struct failure failure;
        /* Not _exit(), in which a sanitizer makes calls that the filter denies. */
        syscall(SYS_exit_group, sandbox_enter(&settings, &failure) ? try_each(parent) : 255);
    }
    int status = 0;
    assert_true(child > 0 && waitpid(child, &status, 0) == child && WIFEXITED(status));
    return WEXITSTATUS(status);
}

static void there_is_no_filter_by_default(void **state)
{
    (void)state;
    assert_int_equal(abilities_with((struct settings){.relaxed_privileges = true}), EVERYTHING);
}

static void the_filter_leaves_only_what_the_settings_need(void **state)
{
    (void)state;
    if (!HEARTH_SECCOMP)
        skip();
    assert_int_equal(abilities_with((struct settings){.drop_privileges = true}), READ_FILES);
    assert_int_equal(abilities_with((struct settings){.drop_privileges = true, .sasl = true}),
                     READ_FILES | UNIX_SOCKETS);
    assert_int_equal(abilities_with((struct settings){.drop_privileges = true, .memory_file = "f"}),
                     READ_FILES | WRITE_FILES);
    assert_int_equal(
        abilities_with((struct settings){.drop_privileges = true, .relaxed_privileges = true}),
        READ_FILES | WRITE_FILES | UNIX_SOCKETS | NETWORK_SOCKETS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(there_is_no_filter_by_default),
        cmocka_unit_test(the_filter_leaves_only_what_the_settings_need),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
