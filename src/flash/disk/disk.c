/* Blocking reads and writes, on whichever file has the position. */
#include "flash/disk/disk.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/log.h"

#define COMPLAINT_INTERVAL_MS 60000

static uint64_t usable_size(const struct flash_config *config, unsigned index)
{
    return config->files[index].size / config->segment_size * config->segment_size;
}

static bool check_sizes(const struct flash_config *config, struct problem *problem)
{
    uint64_t room = FLASH_SIZE_MAX;
    for (unsigned i = 0; i < config->file_count; i++) {
        uint64_t size = usable_size(config, i);
        if (size == 0)
            return problem_set(problem, "%s must have room for a page of %zu KiB",
                               config->files[i].path, config->segment_size / KIB);
        if (size > room)
            return problem_set(problem, "the files may have %" PRIu64 " TiB in all",
                               FLASH_SIZE_MAX >> 40);
        room -= size;
    }
    return true;
}

bool disk_open(struct disk *disk, const struct flash_config *config, struct problem *problem)
{
    assert(config->file_count > 0);
    if (!check_sizes(config, problem))
        return false;
    disk->calls = config->calls;
    disk->files = calloc(config->file_count, sizeof *disk->files);
    if (!disk->files)
        return problem_set(problem, "cannot open %s: %m", config->files[0].path);
    for (unsigned i = 0; i < config->file_count; i++) {
        struct file *file = &disk->files[disk->file_count++];
        if (!file_open(file, config->files[i].path, usable_size(config, i), config, problem))
            return false;
        disk->size += file->size;
        disk->alignment = MAX(disk->alignment, file->alignment);
    }
    return true;
}

void disk_close(struct disk *disk)
{
    for (unsigned i = 0; i < disk->file_count; i++)
        file_close(&disk->files[i]);
    free(disk->files);
}

bool disk_has_direct_io(const struct disk *disk)
{
    for (unsigned i = 0; i < disk->file_count; i++)
        if (disk->files[i].alignment == 1)
            return false;
    return true;
}

const struct file *disk_locate(const struct disk *disk, uint64_t *position)
{
    assert(*position < disk->size);
    const struct file *file = disk->files;
    for (; *position >= file->size; file++)
        *position -= file->size;
    return file;
}

static int move(const struct disk *disk, struct flash_transfer transfer, bool is_write)
{
    const struct file *file = disk_locate(disk, &transfer.position);
    for (size_t done = 0; done < transfer.length;) {
        char *memory = transfer.memory + done;
        size_t rest = transfer.length - done;
        off_t offset = (off_t)(transfer.position + done);
        ssize_t moved = is_write ? disk->calls.pwrite(file->descriptor, memory, rest, offset)
                                 : disk->calls.pread(file->descriptor, memory, rest, offset);
        if (moved < 0 && errno == EINTR)
            continue;
        if (moved < 0)
            return errno;
        /* Direct I/O can go on only from the start of a sector. */
        size_t whole = (size_t)moved / file->alignment * file->alignment;
        if (whole == 0)
            return is_write ? ENOSPC : ENODATA;
        done += whole;
    }
    return 0;
}

int disk_read(const struct disk *disk, struct flash_transfer transfer)
{
    return move(disk, transfer, false);
}

int disk_write(const struct disk *disk, struct flash_transfer transfer)
{
    return move(disk, transfer, true);
}

int disk_sync(const struct disk *disk)
{
    for (unsigned i = 0; i < disk->file_count; i++)
        if (disk->calls.fdatasync(disk->files[i].descriptor) != 0)
            return errno;
    return 0;
}

void disk_complain(struct disk *disk, uint64_t position, const char *what, int error)
{
    int64_t now_ms = clock_steady_ms();
    int64_t last_ms = load_relaxed(&disk->complained_ms);
    if ((last_ms != 0 && now_ms - last_ms < COMPLAINT_INTERVAL_MS) ||
        !atomic_compare_exchange_strong(&disk->complained_ms, &last_ms, now_ms))
        return;
    const struct file *file = disk_locate(disk, &position);
    log_warning("%s, at byte %" PRIu64 ": %s%s%s", file->path, position, what, error ? ": " : "",
                error ? strerror(error) : "");
}
