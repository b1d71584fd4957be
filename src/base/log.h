/*
 * The process's log: one line a message, on stderr.
 *
 * Between log_start() and log_stop() a message is only queued, and a thread of its own writes it.
 * If stderr blocks, the queue fills and messages are dropped and counted: no caller ever waits.
 */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "base/compiler.h"
#include "base/slice.h"

enum log_level {
    LOG_LEVEL_ERROR = -2,
    LOG_LEVEL_WARNING = -1,
    LOG_LEVEL_NOTICE = 0, /* the most detail shown by default */
    LOG_LEVEL_INFO = 1,   /* -v */
    LOG_LEVEL_DEBUG = 2,  /* -vv */
};

/* Set by -v and the `verbosity` command. Never negative. */
extern _Atomic int log_verbosity;

static inline bool log_enabled(enum log_level level)
{
    return (int)level <= load_relaxed(&log_verbosity);
}

/* The arguments are evaluated only if the level is shown. Messages have no final newline. */
#define log_at(level, ...) (log_enabled(level) ? log_write(level, __VA_ARGS__) : (void)0)
#define log_error(...) log_write(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_write(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_notice(...) log_write(LOG_LEVEL_NOTICE, __VA_ARGS__)
#define log_info(...) log_at(LOG_LEVEL_INFO, __VA_ARGS__)
#define log_debug(...) log_at(LOG_LEVEL_DEBUG, __VA_ARGS__)

/* Takes glibc's %m, keeps errno, cuts a line at 1 KiB, and turns control characters into '?'. */
PRINTF_LIKE(2, 3) void log_write(enum log_level level, const char *format, ...);

struct log_text {
    char text[320];
};

/*
 * A client's bytes as printable ASCII, the rest as \xNN, ending in "..." if they are cut short.
 * The result lasts until the end of the statement: log_debug("key %s", log_escape(key).text).
 */
struct log_text log_escape(struct slice bytes);

/* Returns false, with errno set, if the thread cannot start. Call after any fork(). */
bool log_start(void);
/* Waits a moment for the queue to drain. A blocked stderr cannot hold up the exit. */
void log_stop(void);

/* Messages lost because the queue was full. */
uint64_t log_dropped(void);
