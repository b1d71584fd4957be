/* One pass over a file, as the stream that the engine saves to or restores from. */
#pragma once

#include <sys/types.h>

#include "cache/snapshot.h"
#include "server/process/notifier.h"
#include "server/restart/file.h"

/* File space is given back in whole steps, each a multiple of any page size that tmpfs may use. */
#define RELEASE_STEP ((off_t)(2 * MIB))

struct file_stream {
    struct snapshot_stream stream;
    struct snapshot_tally tally;
    bool consuming; /* what has been read is not needed again, so its space is given back */
    off_t offset;
    int error; /* of the call that failed */

    const char *activity;
    const struct restart_file *file;
    const struct notifier *notifier;
    int descriptor;
    off_t released;
    int64_t started_ns;
    int64_t reported_ns;
};

/* A slow pass reports its progress under the name `activity`. It must not move from here on. */
void file_stream_begin(struct file_stream *pass, const char *activity,
                       const struct restart_file *file, int descriptor,
                       const struct notifier *notifier);
double file_stream_seconds(const struct file_stream *pass);

static inline const char *items_noun(uint64_t count)
{
    return count == 1 ? "item" : "items";
}

static inline double in_mib(off_t bytes)
{
    return (double)bytes / MIB;
}
