/* Reading and writing a snapshot's file, and telling of the progress. */
#include "server/restart/stream.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "base/log.h"
#include "base/portable.h"

#define PROGRESS_INTERVAL_NS 1000000000

static void advance(struct file_stream *pass, ssize_t length)
{
    pass->offset += length;
    int64_t now = clock_steady_ns();
    if (now - pass->reported_ns < PROGRESS_INTERVAL_NS)
        return;
    pass->reported_ns = now;
    char text[512];
    (void)snprintf(text, sizeof text, "%s %s: %" PRIu64 " %s and %.0f MiB so far", pass->activity,
                   pass->file->path, pass->tally.items, items_noun(pass->tally.items),
                   in_mib(pass->offset));
    log_notice("%s", text);
    notifier_send(pass->notifier, NOTIFIER_BUSY, "%s", text);
}

static bool write_file(void *context, struct slice bytes)
{
    struct file_stream *pass = context;
    while (bytes.length > 0) {
        ssize_t written = TEMP_FAILURE_RETRY(write(pass->descriptor, bytes.data, bytes.length));
        if (written < 0 && restart_file_make_room(pass->file))
            continue;
        if (written < 0) {
            pass->error = errno;
            return false;
        }
        slice_take(&bytes, (size_t)written);
        advance(pass, written);
    }
    return true;
}

static ssize_t read_file(void *context, char *out, size_t capacity)
{
    struct file_stream *pass = context;
    ssize_t got = TEMP_FAILURE_RETRY(pread(pass->descriptor, out, capacity, pass->offset));
    if (got < 0) {
        pass->error = errno;
        return got;
    }
    advance(pass, got);
    if (pass->consuming && pass->offset - pass->released >= RELEASE_STEP) {
        /* Where this fails, the space comes back when the file is closed. */
        fallocate(pass->descriptor, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, pass->released,
                  RELEASE_STEP);
        pass->released += RELEASE_STEP;
    }
    return got;
}

void file_stream_begin(struct file_stream *pass, const char *activity,
                       const struct restart_file *file, int descriptor,
                       const struct notifier *notifier)
{
    *pass = (struct file_stream){
        .activity = activity, .file = file, .notifier = notifier, .descriptor = descriptor};
    pass->started_ns = pass->reported_ns = clock_steady_ns();
    pass->stream = (struct snapshot_stream){
        .write = write_file, .read = read_file, .context = pass, .in_memory = file->in_memory};
    notifier_send(notifier, NOTIFIER_BUSY, "%s %s", activity, file->path);
}

double file_stream_seconds(const struct file_stream *pass)
{
    return (double)(clock_steady_ns() - pass->started_ns) / 1e9;
}
