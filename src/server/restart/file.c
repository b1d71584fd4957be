/* Claiming, committing and setting aside the files of -e. */
#include "server/restart/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <linux/magic.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "base/log.h"
#include "base/path.h"

#define OPTION "-e (--memory-file): "
#define OPEN_EXISTING (O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC)

/* One to clear away a dead server's draft, one to make ours, and some to lose in a race. */
#define CLAIM_TRIES 4

static bool name_beside(char out[PATH_MAX], const char *path, const char *suffix)
{
    errno = ENAMETOOLONG;
    return snprintf(out, PATH_MAX, "%s%s", path, suffix) < PATH_MAX;
}

static bool is_at(int descriptor, const char *path)
{
    struct stat opened;
    struct stat named;
    return fstat(descriptor, &opened) == 0 && lstat(path, &named) == 0 &&
           opened.st_dev == named.st_dev && opened.st_ino == named.st_ino;
}

static int close_and_fail(int descriptor, int error)
{
    close(descriptor);
    errno = error;
    return -1;
}

/* Some file systems cannot sync a directory, and one that may not be read cannot be opened. */
static bool sync_directory(const char *path)
{
    char copy[PATH_MAX];
    int directory = name_beside(copy, path, "") ? open(dirname(copy), O_RDONLY | O_CLOEXEC) : -1;
    if (directory < 0)
        return errno == EACCES;
    bool synced = fsync(directory) == 0 || errno == EINVAL;
    close_and_fail(directory, errno);
    return synced;
}

bool restart_file_make_room(const struct restart_file *file)
{
    int error = errno;
    bool removed = (error == ENOSPC || error == EDQUOT) && unlink(file->aside_path) == 0;
    if (removed) {
        char meta[PATH_MAX];
        if (name_beside(meta, file->aside_path, ".meta"))
            (void)unlink(meta);
        log_warning("removed %s, since saving the cache needs its room", file->aside_path);
    }
    errno = error;
    return removed;
}

/* ---- The draft ---- */

/*
 * Returns a locked file that this process created, so that nobody else can have it open; or -1,
 * with EWOULDBLOCK if another server has the lock.
 */
static int create_draft(const char *path)
{
    for (int tries = 0; tries < CLAIM_TRIES; tries++) {
        int draft = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
        bool created = draft >= 0;
        if (!created && errno == EEXIST) {
            draft = open(path, O_WRONLY | OPEN_EXISTING);
            if (draft < 0 && errno == ENOENT)
                continue;
        }
        if (draft < 0)
            return -1;
        if (flock(draft, LOCK_EX | LOCK_NB) != 0)
            return close_and_fail(draft, errno);

        /* Whoever had the lock until now may have renamed the file, or removed it. */
        if (is_at(draft, path)) {
            if (created)
                return draft;
            if (unlink(path) != 0)
                return close_and_fail(draft, errno);
        }
        close(draft);
    }
    errno = EWOULDBLOCK;
    return -1;
}

static bool claim(struct restart_file *file, struct failure *failure)
{
    do
        file->draft = create_draft(file->draft_path);
    while (file->draft < 0 && restart_file_make_room(file));
    if (file->draft < 0 && errno == EWOULDBLOCK)
        return failed(failure, EX_TEMPFAIL, OPTION "%s is in use by another server", file->path);
    if (file->draft < 0)
        return failed(failure, EX_CANTCREAT, OPTION "cannot create %s as user %u: %m",
                      file->draft_path, geteuid());

    struct statfs system;
    file->in_memory = fstatfs(file->draft, &system) == 0 &&
                      (system.f_type == TMPFS_MAGIC || system.f_type == RAMFS_MAGIC);
    return true;
}

static bool name_files(struct restart_file *file, const char *path, struct failure *failure)
{
    *file = (struct restart_file){.path = path, .draft = -1};
    if (!name_beside(file->draft_path, path, ".tmp") ||
        !name_beside(file->aside_path, path, ".bad"))
        return misused(failure, OPTION "%m");
    /* Saving would replace a link or a device, rather than write through it. */
    struct stat status;
    if (lstat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return misused(failure, OPTION "%s is not a regular file", path);
    return true;
}

bool restart_file_check(const char *path, struct failure *failure)
{
    struct restart_file file;
    return name_files(&file, path, failure) &&
           ((path_is_replaceable(path) && path_is_replaceable(file.draft_path)) ||
            failed(failure, EX_CANTCREAT, OPTION "cannot create %s as user %u: %m", path,
                   geteuid()));
}

bool restart_file_claim(struct restart_file *file, const char *path, struct failure *failure)
{
    return name_files(file, path, failure) && claim(file, failure);
}

void restart_file_release(struct restart_file *file)
{
    if (file->draft < 0)
        return;
    if (is_at(file->draft, file->draft_path))
        unlink(file->draft_path);
    close(file->draft);
    file->draft = -1;
}

bool restart_file_renew(struct restart_file *file, struct failure *failure)
{
    if (is_at(file->draft, file->draft_path))
        return true;
    restart_file_release(file);
    return claim(file, failure);
}

bool restart_file_commit(struct restart_file *file)
{
    return fsync(file->draft) == 0 && rename(file->draft_path, file->path) == 0 &&
           sync_directory(file->path);
}

/* ---- The snapshot ---- */

int restart_file_open(const struct restart_file *file)
{
    /* Space can be given back only through a descriptor that may write. */
    int snapshot = open(file->path, O_RDWR | OPEN_EXISTING);
    if (snapshot < 0 && errno == EACCES)
        snapshot = open(file->path, O_RDONLY | OPEN_EXISTING);
    if (snapshot < 0)
        return -1;

    /* In a shared directory such as /dev/shm, anyone could have put values of their own there. */
    struct stat found;
    struct stat ours;
    if (fstat(snapshot, &found) != 0 || fstat(file->draft, &ours) != 0)
        return close_and_fail(snapshot, errno);
    if (found.st_uid != ours.st_uid && found.st_uid != 0)
        return close_and_fail(snapshot, EPERM);
    return snapshot;
}

bool restart_file_use_up(const struct restart_file *file, struct failure *failure)
{
    return (unlink(file->path) == 0 && sync_directory(file->path)) ||
           failed(failure, EX_CANTCREAT, OPTION "cannot remove %s, so it cannot be used once: %m",
                  file->path);
}

bool restart_file_discard(const struct restart_file *file, struct failure *failure)
{
    const char *const paths[] = {file->path, file->aside_path};
    for (size_t i = 0; i < ARRAY_LENGTH(paths); i++) {
        if (unlink(paths[i]) == 0 && sync_directory(paths[i]))
            log_notice("removed %s, as --no-save asks", paths[i]);
        else if (errno != ENOENT)
            return failed(failure, EX_CANTCREAT, "--no-save: cannot remove %s: %m", paths[i]);
    }
    return true;
}

bool restart_file_set_aside(const struct restart_file *file, struct failure *failure)
{
    if (rename(file->path, file->aside_path) != 0 || !sync_directory(file->path))
        return failed(failure, EX_CANTCREAT, OPTION "cannot use %s, nor rename it to %s: %m",
                      file->path, file->aside_path);

    /* memcached describes its file in this one, and on its return would take ours for that file. */
    char from[PATH_MAX];
    char to[PATH_MAX];
    if (name_beside(from, file->path, ".meta") && name_beside(to, file->aside_path, ".meta"))
        (void)rename(from, to);
    return true;
}
