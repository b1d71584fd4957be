/* Opening a file for the log, and finding out what its file system can do. */
#include "flash/disk/file.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/log.h"

#define SECTOR 512

/* This kind of lock survives a fork, and also conflicts with the kind that memcached takes. */
static bool lock(const struct file *file, struct problem *problem)
{
    struct flock whole = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    if (fcntl(file->descriptor, F_OFD_SETLK, &whole) == 0)
        return true;
    if (errno == EAGAIN || errno == EACCES)
        return problem_set(problem, "%s is in use by another server, or is named twice",
                           file->path);
    return problem_set(problem, "cannot lock %s: %m", file->path);
}

/* A fallocate() that is bound to fail would first fill the volume under everyone else. */
static bool check_room(const struct file *file, const struct stat *status, struct problem *problem)
{
    struct statvfs volume;
    if (fstatvfs(file->descriptor, &volume) != 0 || volume.f_blocks == 0)
        return true;
    uint64_t room =
        (uint64_t)volume.f_bavail * volume.f_frsize + (uint64_t)status->st_blocks * SECTOR;
    return file->size <= room ||
           problem_set(problem, "%s needs %" PRIu64 " MiB, and its volume has room for %" PRIu64,
                       file->path, file->size / MIB, room / MIB);
}

static bool claim_space(const struct file *file, const struct stat *status,
                        const struct flash_calls *calls, struct problem *problem)
{
    if (!check_room(file, status, problem))
        return false;
    int result;
    do
        result = calls->fallocate(file->descriptor, 0, 0, (off_t)file->size);
    while (result != 0 && errno == EINTR);

    if (result != 0 && errno == EOPNOTSUPP) {
        log_warning("the file system cannot set space aside for %s, so it may run out", file->path);
    } else if (result != 0) {
        problem_set(problem, "cannot claim %" PRIu64 " MiB for %s: %m", file->size / MIB,
                    file->path);
        if (ftruncate(file->descriptor, status->st_size) != 0)
            log_warning("cannot give back the space of %s: %m", file->path);
        return false;
    }
    return ftruncate(file->descriptor, (off_t)file->size) == 0 ||
           problem_set(problem, "cannot set the size of %s: %m", file->path);
}

/*
 * Only a block that has been written shows what alignment the disk needs, so the first is written
 * back as it is. Returns 0 if direct I/O does not work.
 */
static size_t probe_alignment(const struct file *file, const struct flash_calls *calls)
{
    _Alignas(FLASH_BLOCK) char block[FLASH_BLOCK];
    if (calls->pread(file->descriptor, block, sizeof block, 0) != (ssize_t)sizeof block ||
        calls->pwrite(file->descriptor, block, sizeof block, 0) != (ssize_t)sizeof block)
        return 0;
    bool takes_sectors = calls->pread(file->descriptor, block + SECTOR, SECTOR, SECTOR) == SECTOR;
    return takes_sectors ? SECTOR : FLASH_BLOCK;
}

static void choose_io(struct file *file, const struct flash_config *config)
{
    if (config->direct_io && fcntl(file->descriptor, F_SETFL, O_DIRECT) == 0)
        file->alignment = probe_alignment(file, &config->calls);
    if (file->alignment == 0) {
        file->alignment = 1;
        fcntl(file->descriptor, F_SETFL, 0);
        posix_fadvise(file->descriptor, 0, 0, POSIX_FADV_RANDOM);
    }
}

bool file_open(struct file *file, const char *path, uint64_t size,
               const struct flash_config *config, struct problem *problem)
{
    *file = (struct file){
        .path = path,
        .descriptor = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOCTTY, 0600),
        .size = size,
    };
    struct stat status;
    if (file->descriptor < 0 || fstat(file->descriptor, &status) != 0)
        return problem_set(problem, "cannot open %s: %m", path);
    if (!S_ISREG(status.st_mode))
        return problem_set(problem, "%s is not a regular file", path);
    if (!lock(file, problem))
        return false;
    if ((status.st_mode & 07777) != 0600 && fchmod(file->descriptor, 0600) != 0)
        log_warning("cannot make %s private, so others may read its values: %m", path);
    if (!claim_space(file, &status, &config->calls, problem))
        return false;
    choose_io(file, config);
    return true;
}

void file_close(struct file *file)
{
    if (file->descriptor >= 0)
        close(file->descriptor);
}
