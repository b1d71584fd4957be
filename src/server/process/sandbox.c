/*
 * The filter is a list of what is allowed. Any other call fails with EPERM rather than killing the
 * process: a C library that starts to use a new call should not take the cache down.
 */
#include "server/process/sandbox.h"

#if HEARTH_SECCOMP

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <seccomp.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "server/util/words.h"

/* By name, since each architecture has only some of them. */
static const char serving_calls[] =
    /* Descriptors that are open */
    "read readv pread64 write writev lseek close fcntl dup2 dup3 fstat newfstatat statx "
    "recvfrom recvmsg recvmmsg sendto sendmsg sendmmsg accept accept4 listen shutdown "
    "getsockname getpeername getsockopt setsockopt "
    /* Waiting */
    "epoll_create1 epoll_ctl epoll_wait epoll_pwait epoll_pwait2 poll ppoll pselect6 eventfd2 "
    "pipe2 timerfd_create timerfd_settime futex nanosleep clock_nanosleep sched_yield "
    "restart_syscall "
    /* Memory */
    "brk munmap mremap madvise mlock2 munlock "
    /* Threads and signals */
    "rseq set_robust_list sched_getaffinity rt_sigaction rt_sigprocmask rt_sigreturn "
    "rt_sigtimedwait sigaltstack exit exit_group sched_setattr getpriority "
    /* Facts */
    "clock_gettime gettimeofday time getrusage getrandom getpid gettid getuid geteuid getgid "
    "getegid getcpu uname sysinfo stat lstat "
    /* The pid file and the Unix socket are removed at exit. */
    "unlink unlinkat";

static const char file_writing_calls[] = "open openat pwrite64 fsync fdatasync ftruncate fallocate "
                                         "fadvise64 fchmod flock fstatfs rename renameat renameat2";

struct filter {
    scmp_filter_ctx rules;
    int error; /* the first, negated */
};

static void add_rule(struct filter *filter, uint32_t action, const char *name,
                     const struct scmp_arg_cmp *condition)
{
    int call = seccomp_syscall_resolve_name(name);
    if (filter->error == 0 && call != __NR_SCMP_ERROR)
        filter->error =
            seccomp_rule_add_array(filter->rules, action, call, condition ? 1 : 0, condition);
}

static void allow(struct filter *filter, const char *names)
{
    for (struct slice rest = slice_of(names); rest.length > 0;) {
        struct slice word = word_split(&rest, ' ');
        char name[32] = "";
        assert(word.length < sizeof name);
        memcpy(name, word.data, word.length);
        add_rule(filter, SCMP_ACT_ALLOW, name, NULL);
    }
}

/* Allows the call if those bits of that argument have this value. */
static void allow_if(struct filter *filter, const char *name, unsigned argument, uint32_t bits,
                     uint32_t value)
{
    add_rule(filter, SCMP_ACT_ALLOW, name, &SCMP_CMP(argument, SCMP_CMP_MASKED_EQ, bits, value));
}

static void add_rules(struct filter *filter, const struct settings *settings)
{
    allow(filter, serving_calls);
    allow_if(filter, "mmap", 2, PROT_EXEC, 0);
    allow_if(filter, "mprotect", 2, PROT_EXEC, 0);
    allow_if(filter, "ioctl", 1, UINT32_MAX, FIONREAD);
    allow_if(filter, "ioctl", 1, UINT32_MAX, TIOCOUTQ);
    allow_if(filter, "prctl", 0, UINT32_MAX, PR_SET_NAME);
    allow_if(filter, "kill", 0, UINT32_MAX, (uint32_t)getpid());
    allow_if(filter, "tgkill", 0, UINT32_MAX, (uint32_t)getpid());

    /* Threads, not processes. A filter cannot read clone3()'s flags; ENOSYS selects clone(). */
    allow_if(filter, "clone", 0, CLONE_THREAD, CLONE_THREAD);
    add_rule(filter, SCMP_ACT_ERRNO(ENOSYS), "clone3", NULL);

    if (settings->relaxed_privileges || (settings->memory_file && !settings->no_save)) {
        allow(filter, file_writing_calls);
    } else {
        /* Certificates and passwords are read again while running. */
        allow_if(filter, "open", 1, O_ACCMODE | O_CREAT | O_TRUNC, O_RDONLY);
        allow_if(filter, "openat", 2, O_ACCMODE | O_CREAT | O_TRUNC, O_RDONLY);
    }

    if (settings->flash.files)
        allow(filter, "pwrite64 fdatasync");

    if (settings->relaxed_privileges) {
        allow(filter, "socket connect");
    } else if (settings->sasl) {
        /* For saslauthd. */
        allow_if(filter, "socket", 0, UINT32_MAX, AF_UNIX);
        allow(filter, "connect");
    }
}

bool sandbox_enter(const struct settings *settings, struct failure *failure)
{
    if (!settings->drop_privileges)
        return true;

    struct filter filter = {.rules = seccomp_init(SCMP_ACT_ERRNO(EPERM))};
    if (!filter.rules)
        return failed(failure, EX_OSERR, "-o drop_privileges: cannot create a seccomp filter");
    add_rules(&filter, settings);
    if (filter.error == 0)
        filter.error = seccomp_load(filter.rules);
    seccomp_release(filter.rules);
    if (filter.error != 0)
        return failed(failure, EX_OSERR, "-o drop_privileges: cannot install the filter: %s",
                      strerror(-filter.error));
    return true;
}

#else

bool sandbox_enter(const struct settings *settings, struct failure *failure)
{
    return !settings->drop_privileges ||
           failed(failure, EX_USAGE, "-o drop_privileges is not available in this build");
}

#endif
