/* Sizing the log's buffers and threads, and opening its files. */
#include "server/core/flash_tier.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/path.h"

/* Each write buffer takes this part of memory, up to the log's own choice. */
#define BUFFER_SHARE 64

static struct flash_config configure(const struct flash_tier *tier, const struct settings *settings)
{
    struct flash_config config = flash_config_default();
    size_t share = settings->cache.memory_limit / BUFFER_SHARE / FLASH_BLOCK * FLASH_BLOCK;
    config.files = tier->files;
    config.file_count = tier->count;
    config.segment_size = settings->flash.page_size;
    config.buffer_size = MIN(config.buffer_size, share);
    config.readers = settings->net.workers;
    config.read_threads = MAX(config.read_threads, settings->flash.threads);
    config.io_uring = settings->net.io_uring;
    return config;
}

/* Opening it as a log would destroy the saved cache. */
static bool refuse_restart_file(const struct settings *settings, const char *path,
                                struct failure *failure)
{
    const char *saved = settings->memory_file;
    struct stat ours, theirs;
    bool is_same = saved && (strcmp(path, saved) == 0 ||
                             (stat(path, &ours) == 0 && stat(saved, &theirs) == 0 &&
                              ours.st_dev == theirs.st_dev && ours.st_ino == theirs.st_ino));
    return !is_same || misused(failure, "-o ext_path: %s is the file of -e; name another", path);
}

bool flash_tier_open(struct flash_tier *tier, const struct settings *settings, struct cache *cache,
                     struct failure *failure)
{
    struct flash_files files;
    if (!settings->flash.files)
        return true;
    if (!flash_files_parse(settings, &files, failure))
        return false;
    while (tier->count < files.count) {
        const struct flash_file_spec *file = &files.all[tier->count];
        char *path = strndup(file->path.data, file->path.length);
        if (!path)
            return failed(failure, EX_OSERR, "out of memory");
        tier->files[tier->count++] = (struct flash_file){path, file->size};
        if (!refuse_restart_file(settings, path, failure))
            return false;
    }

    struct flash_config config = configure(tier, settings);
    struct problem problem;
    struct flash *flash = flash_open(&config, &problem);
    return (flash && cache_attach_flash(cache, flash, &problem)) ||
           failed(failure, EX_CANTCREAT, "-o ext_path: %s", problem.text);
}

bool flash_tier_check(const struct settings *settings, struct failure *failure)
{
    struct flash_files files = {0};
    if (settings->flash.files && !flash_files_parse(settings, &files, failure))
        return false;
    for (unsigned i = 0; i < files.count; i++) {
        char path[PATH_MAX];
        struct slice name = files.all[i].path;
        (void)snprintf(path, sizeof path, "%.*s", (int)name.length, name.data);
        if (!refuse_restart_file(settings, path, failure))
            return false;
        if (access(path, R_OK | W_OK) != 0 && (errno != ENOENT || !path_is_replaceable(path)))
            return failed(failure, EX_CANTCREAT, "-o ext_path: cannot open %s: %m", path);
    }
    return true;
}

bool flash_tier_start(struct cache *cache, struct failure *failure)
{
    struct problem problem;
    return !cache_flash(cache) || cache_start_flash(cache, &problem) ||
           failed(failure, EX_IOERR, "-o ext_path: %s", problem.text);
}

void flash_tier_close(struct flash_tier *tier)
{
    while (tier->count > 0)
        free((char *)tier->files[--tier->count].path);
}
