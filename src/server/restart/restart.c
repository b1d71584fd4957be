/* The steps of a load and of a save, and what the log is told of them. */
#include "server/restart/restart.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/log.h"
#include "server/restart/stream.h"
#include "server/util/file.h"

static void begin_pass(struct file_stream *pass, const char *activity,
                       const struct restart *restart, int descriptor)
{
    file_stream_begin(pass, activity, &restart->file, descriptor, restart->notifier);
    pass->stream.boot_id = restart->boot_id;
}

static void report_loss(const struct snapshot_tally *tally)
{
    if (tally->lost > 0)
        log_warning("lost %" PRIu64 " %s on flash: %s", tally->lost, items_noun(tally->lost),
                    tally->loss.text[0] ? tally->loss.text : "the file no longer has the values");
}

/* ---- Loading ---- */

static const char *explain(enum snapshot_status status, int error)
{
    switch (status) {
    case SNAPSHOT_FOREIGN:
        return "it is not a file that Hearth saved";
    case SNAPSHOT_NEWER:
        return "its format is newer than this version of Hearth";
    case SNAPSHOT_TRUNCATED:
        return "it is truncated";
    case SNAPSHOT_DAMAGED:
        return "it is damaged";
    default:
        return strerror(error);
    }
}

static bool set_aside(const struct restart_file *file, const char *reason, struct failure *failure)
{
    if (!restart_file_set_aside(file, failure))
        return false;
    log_warning("cannot restore from %s: %s; set aside as %s, and starting empty", file->path,
                reason, file->aside_path);
    struct stat status;
    if (file->in_memory && lstat(file->aside_path, &status) == 0 && status.st_size > RELEASE_STEP)
        log_warning("%s takes up to %.0f MiB of memory until it is removed", file->aside_path,
                    in_mib(status.st_size));
    return true;
}

static void restore(struct restart *restart, int snapshot, const struct file_stream *check)
{
    const char *path = restart->file.path;
    struct file_stream pass;
    begin_pass(&pass, "loading", restart, snapshot);
    /* A file with another name still is somebody's copy. */
    struct stat file;
    pass.consuming = restart->file.in_memory && fstat(snapshot, &file) == 0 && file.st_nlink == 0;

    const struct snapshot_tally *tally = &pass.tally;
    enum snapshot_status status =
        snapshot_restore(restart->worker, &pass.stream, &check->tally, &pass.tally);
    if (status != SNAPSHOT_OK) {
        log_warning("cannot restore from %s: %s; starting empty", path,
                    explain(status, pass.error));
        return;
    }
    restart->restored = true;
    report_loss(tally);
    if (tally->downtime_unknown)
        log_warning("the clock is earlier than when %s was saved, so every TTL and any pending "
                    "flush is taken to be due",
                    path);
    log_notice("restored %" PRIu64 " %s from %s in %.2f s; %" PRIu64 " had expired and %" PRIu64
               " did not fit",
               tally->items, items_noun(tally->items), path, file_stream_seconds(check),
               tally->expired, tally->left_out);
}

/* The whole file is checked first, so that a bad one is set aside as it was found. */
static bool load(struct restart *restart, int snapshot, struct failure *failure)
{
    struct file_stream check;
    begin_pass(&check, "checking", restart, snapshot);
    enum snapshot_status status = snapshot_check(&check.stream, &check.tally);
    bool empty = status == SNAPSHOT_TRUNCATED && check.offset == 0;
    if (status != SNAPSHOT_OK && !empty)
        return set_aside(&restart->file, explain(status, check.error), failure);

    if (!restart_file_use_up(&restart->file, failure))
        return false;
    if (empty)
        log_notice("%s is empty; starting empty", restart->file.path);
    else
        restore(restart, snapshot, &check);
    return true;
}

bool restart_load(struct restart *restart, struct failure *failure)
{
    if (!restart->worker)
        return true;
    const struct restart_file *file = &restart->file;
    int snapshot = restart_file_open(file);
    if (snapshot < 0 && errno == ENOENT) {
        log_info("there is no %s; starting empty", file->path);
        return true;
    }
    if (snapshot < 0)
        return set_aside(file, errno == EPERM ? "it belongs to another user" : strerror(errno),
                         failure);
    bool loaded = load(restart, snapshot, failure);
    close(snapshot);
    return loaded;
}

/* ---- Saving ---- */

bool restart_save(struct restart *restart, struct failure *failure)
{
    struct restart_file *file = &restart->file;
    if (!restart->worker)
        return true;
    if (!restart_file_renew(file, failure))
        return false;

    log_notice("saving the cache to %s", file->path);
    struct file_stream pass;
    begin_pass(&pass, "saving", restart, file->draft);
    bool written = snapshot_save(restart->worker, &pass.stream, &pass.tally) == SNAPSHOT_OK;
    if (!written || !restart_file_commit(file))
        return failed(failure, EX_IOERR, "cannot save the cache to %s: %s", file->path,
                      strerror(written ? errno : pass.error));
    report_loss(&pass.tally);
    log_notice("saved %" PRIu64 " %s to %s in %.2f s; it has %.1f MiB", pass.tally.items,
               items_noun(pass.tally.items), file->path, file_stream_seconds(&pass),
               in_mib(pass.offset));
    return true;
}

/* ---- Opening and closing ---- */

static uint64_t read_boot_id(void)
{
    char buffer[64];
    struct slice id;
    bool known = file_read("/proc/sys/kernel/random/boot_id", buffer, sizeof buffer, &id);
    return known && id.length > 0 ? XXH3_64bits(id.data, id.length) : 0;
}

bool restart_open(struct restart *restart, const char *path, struct cache *cache,
                  const struct notifier *notifier, struct failure *failure)
{
    *restart = (struct restart){.notifier = notifier};
    if (!path)
        return true;
    restart->boot_id = read_boot_id();
    restart->worker = cache_worker_open(cache, NULL);
    if (!restart->worker)
        return failed(failure, EX_OSERR, "out of memory");
    return restart_file_claim(&restart->file, path, failure);
}

bool restart_forget(const char *path, struct failure *failure)
{
    if (!path)
        return true;
    struct restart_file file;
    bool forgotten =
        restart_file_claim(&file, path, failure) && restart_file_discard(&file, failure);
    restart_file_release(&file);
    return forgotten;
}

void restart_close(struct restart *restart)
{
    if (!restart->worker)
        return;
    restart_file_release(&restart->file);
    cache_worker_close(restart->worker);
}
