/* Working out what the kernel would allow in a directory. */
#include "base/path.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

bool path_is_replaceable(const char *path)
{
    char copy[PATH_MAX];
    errno = ENAMETOOLONG;
    if (snprintf(copy, sizeof copy, "%s", path) >= (int)sizeof copy)
        return false;
    const char *parent = dirname(copy);
    struct stat directory;
    struct stat file;
    if (access(parent, W_OK | X_OK) != 0 || stat(parent, &directory) != 0)
        return false;
    if (lstat(path, &file) != 0)
        return errno == ENOENT;

    /* In a sticky directory, such as /tmp, others' files are safe from all but its owner. */
    uid_t user = geteuid();
    errno = EPERM;
    return !(directory.st_mode & S_ISVTX) || user == 0 || user == file.st_uid ||
           user == directory.st_uid;
}
