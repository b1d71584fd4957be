/* A disk that misbehaves as the word in the file $DISK says, for as long as it is there. */
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define BLOCK 4096

static bool is(const char *fault)
{
    char word[32] = "";
    const char *path = getenv("DISK");
    int file = path ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (file < 0)
        return false;
    ssize_t length = read(file, word, sizeof word - 1);
    close(file);
    return length > 0 && strcmp(word, fault) == 0;
}

static ssize_t fail(int error)
{
    errno = error;
    return -1;
}

ssize_t pread(int fd, void *buf, size_t nbytes, off_t offset)
{
    while (is("hung reads"))
        usleep(2000);
    if (is("no direct I/O") && (fcntl(fd, F_GETFL) & O_DIRECT))
        return fail(EINVAL);
    if (is("failed reads"))
        return fail(EIO);
    if (is("short") && nbytes > BLOCK)
        nbytes = BLOCK;
    return syscall(SYS_pread64, fd, buf, nbytes, offset + (is("misplaced reads") ? BLOCK : 0));
}

ssize_t pwrite(int fd, const void *buf, size_t n, off_t offset)
{
    while (is("hung writes"))
        usleep(2000);
    if (is("slow writes"))
        usleep(5000);
    if (is("failed writes"))
        return fail(EIO);
    if (is("full"))
        return fail(ENOSPC);
    if (is("lost writes"))
        return (ssize_t)n;
    if (is("short") && n > BLOCK)
        n = BLOCK;
    return syscall(SYS_pwrite64, fd, buf, n, offset + (is("misplaced writes") ? BLOCK : 0));
}
