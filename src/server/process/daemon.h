/* -d and -P: how the process looks to whoever started it. */
#pragma once

#include "server/options/settings.h"
#include "server/util/failure.h"

struct daemon {
    int parent; /* a pipe to the process that waits for the start-up's outcome; or -1 */
    bool keep_stderr;
    const char *pid_file; /* once written */
};

/*
 * With -d, returns only in a child in the background. The parent exits when that is ready, or with
 * its status if it fails first. Call before opening anything or starting any thread.
 */
bool daemon_begin(struct daemon *daemon, const struct settings *settings, struct failure *failure);
/* `path` may be NULL. A failure is only a warning, as in memcached. */
void daemon_write_pid_file(struct daemon *daemon, const char *path);
void daemon_report_ready(struct daemon *daemon);
void daemon_end(struct daemon *daemon);
