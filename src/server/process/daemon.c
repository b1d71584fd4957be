/* Going into the background, and keeping the pid file. */
#include "server/process/daemon.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/log.h"
#include "base/portable.h"
#include "server/options/parse.h"

/* If stderr were closed, a client's socket could take its number and be sent the log. */
static bool fill_standard_descriptors(void)
{
    for (int descriptor = 0; descriptor <= STDERR_FILENO; descriptor++) {
        if (fcntl(descriptor, F_GETFD) < 0 && open("/dev/null", O_RDWR) < 0)
            return false;
    }
    return true;
}

static _Noreturn void exit_with_outcome(pid_t child, int pipe)
{
    char ready;
    if (TEMP_FAILURE_RETRY(read(pipe, &ready, 1)) == 1)
        _exit(EXIT_SUCCESS);
    int status;
    bool exited = TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) == child && WIFEXITED(status);
    _exit(exited ? WEXITSTATUS(status) : EX_SOFTWARE);
}

static bool silence_input_and_output(void)
{
    int null = open("/dev/null", O_RDWR | O_CLOEXEC);
    if (null < 0)
        return false;
    bool silenced = dup2(null, STDIN_FILENO) >= 0 && dup2(null, STDOUT_FILENO) >= 0;
    close(null);
    return silenced;
}

static bool detach(struct daemon *daemon, const struct settings *settings)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return false;
    pid_t child = fork();
    if (child > 0) {
        close(ends[1]);
        exit_with_outcome(child, ends[0]);
    }
    close(ends[0]);
    daemon->parent = ends[1];

    /* Leaving the directory lets it be unmounted, but core dumps and relative paths need it. */
    bool stay = settings->core_dumps || settings_have_relative_path(settings);
    return child == 0 && setsid() >= 0 && silence_input_and_output() && (stay || chdir("/") == 0);
}

bool daemon_begin(struct daemon *daemon, const struct settings *settings, struct failure *failure)
{
    *daemon = (struct daemon){.parent = -1, .keep_stderr = settings->verbosity > 0};
    if (!fill_standard_descriptors())
        return failed(failure, EX_OSERR, "cannot open /dev/null: %m");
    if (settings->daemon && !detach(daemon, settings))
        return failed(failure, EX_OSERR, "-d (--daemon): cannot go into the background: %m");
    return true;
}

/* By way of another name, so that no reader sees it half-written. */
static bool write_pid(const char *path)
{
    char draft[PATH_MAX];
    if (snprintf(draft, sizeof draft, "%s.tmp", path) >= (int)sizeof draft) {
        errno = ENAMETOOLONG;
        return false;
    }
    int file = open(draft, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0644);
    if (file < 0)
        return false;
    bool written = dprintf(file, "%d\n", getpid()) > 0;
    if (close(file) == 0 && written && rename(draft, path) == 0)
        return true;

    int error = errno;
    unlink(draft);
    errno = error;
    return false;
}

void daemon_write_pid_file(struct daemon *daemon, const char *path)
{
    if (path && write_pid(path))
        daemon->pid_file = path;
    else if (path)
        log_warning("-P (--pidfile): cannot write %s: %m", path);
}

void daemon_report_ready(struct daemon *daemon)
{
    if (daemon->parent < 0)
        return;
    if (!daemon->keep_stderr)
        dup2(STDOUT_FILENO, STDERR_FILENO);
    if (write(daemon->parent, "", 1) != 1)
        log_info("the process that started the server did not wait for it: %m");
    close(daemon->parent);
    daemon->parent = -1;
}

void daemon_end(struct daemon *daemon)
{
    if (daemon->pid_file && unlink(daemon->pid_file) != 0 && errno != ENOENT)
        log_warning("cannot remove %s: %m", daemon->pid_file);
}
