/*
 * The log's queue and the thread that writes it out.
 *
 * There are two buffers. Callers append to one while the thread writes the other with no lock
 * held, and the thread swaps them when it is done.
 */
#include "base/log.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "base/thread.h"

#define LINE_LENGTH_MAX 1024
#define BUFFER_SIZE (64 * KIB)
#define DRAIN_SECONDS 1

_Atomic int log_verbosity;

/* Apart from the queue so that they stay in .bss, where untouched pages cost nothing. */
static char buffers[2][BUFFER_SIZE];

static struct {
    pthread_mutex_t lock; /* guards every field below */
    pthread_cond_t changed;
    enum {
        DIRECT,
        QUEUED,
        DRAINING
    } mode;
    pthread_t writer;
    unsigned filling; /* which of the buffers */
    size_t length;
    uint64_t dropped;
    uint64_t dropped_reported;
} queue = {.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};

/* An error ends the attempt: there is nowhere left to report it. */
static void write_stderr(struct slice bytes)
{
    while (bytes.length > 0) {
        ssize_t written = write(STDERR_FILENO, bytes.data, bytes.length);
        if (written > 0)
            slice_take(&bytes, (size_t)written);
        else if (written < 0 && errno == EAGAIN)
            (void)poll(&(struct pollfd){.fd = STDERR_FILENO, .events = POLLOUT}, 1, -1);
        else if (written == 0 || errno != EINTR)
            return;
    }
}

static void report_dropped(uint64_t count)
{
    char line[96];
    (void)snprintf(line, sizeof line,
                   "hearth: warning: %" PRIu64 " log lines dropped: stderr is too slow\n", count);
    write_stderr(slice_of(line));
}

static void *run_writer(void *unused)
{
    pthread_mutex_lock(&queue.lock);
    while (queue.mode == QUEUED || queue.length > 0) {
        if (queue.length == 0) {
            pthread_cond_wait(&queue.changed, &queue.lock);
            continue;
        }
        struct slice lines = {buffers[queue.filling], queue.length};
        uint64_t dropped = queue.dropped - queue.dropped_reported;
        queue.filling ^= 1;
        queue.length = 0;
        queue.dropped_reported = queue.dropped;
        pthread_mutex_unlock(&queue.lock);

        write_stderr(lines);
        if (dropped > 0)
            report_dropped(dropped);
        pthread_mutex_lock(&queue.lock);
    }
    queue.mode = DIRECT;
    pthread_mutex_unlock(&queue.lock);
    return unused;
}

static void submit(struct slice line)
{
    pthread_mutex_lock(&queue.lock);
    bool direct = queue.mode == DIRECT;
    if (!direct && line.length > BUFFER_SIZE - queue.length) {
        queue.dropped++;
    } else if (!direct) {
        memcpy(buffers[queue.filling] + queue.length, line.data, line.length);
        queue.length += line.length;
        pthread_cond_signal(&queue.changed);
    }
    pthread_mutex_unlock(&queue.lock);
    if (direct)
        write_stderr(line);
}

void log_write(enum log_level level, const char *format, ...)
{
    int saved_errno = errno;
    char line[LINE_LENGTH_MAX];
    char *message = stpcpy(line, level == LOG_LEVEL_WARNING ? "hearth: warning: " : "hearth: ");
    *message = '\0';

    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, (size_t)(line + sizeof line - message), format, arguments);
    va_end(arguments);

    char *end = message;
    for (; *end != '\0'; end++) {
        if ((unsigned char)*end < ' ' || *end == '\x7f')
            *end = '?';
    }
    *end++ = '\n';
    submit((struct slice){line, (size_t)(end - line)});
    errno = saved_errno;
}

struct log_text log_escape(struct slice bytes)
{
    static const char hex[] = "0123456789abcdef";
    struct log_text escaped;
    char *out = escaped.text;
    const char *last_start = escaped.text + sizeof escaped.text - sizeof "\\xNN...";

    size_t taken = 0;
    for (; taken < bytes.length && out <= last_start; taken++) {
        unsigned char byte = (unsigned char)bytes.data[taken];
        if (byte >= ' ' && byte <= '~' && byte != '\\') {
            *out++ = (char)byte;
        } else {
            out = stpcpy(out, "\\x");
            *out++ = hex[byte >> 4];
            *out++ = hex[byte & 15];
        }
    }
    stpcpy(out, taken < bytes.length ? "..." : "");
    return escaped;
}

bool log_start(void)
{
    pthread_mutex_lock(&queue.lock);
    assert(queue.mode == DIRECT);
    bool started = thread_start(&queue.writer, "log", run_writer, NULL);
    if (started)
        queue.mode = QUEUED;
    pthread_mutex_unlock(&queue.lock);
    return started;
}

void log_stop(void)
{
    pthread_mutex_lock(&queue.lock);
    bool running = queue.mode == QUEUED;
    pthread_t writer = queue.writer;
    if (running)
        queue.mode = DRAINING;
    pthread_cond_signal(&queue.changed);
    pthread_mutex_unlock(&queue.lock);
    if (!running)
        return;

    struct timespec deadline = {.tv_sec = time(NULL) + 1 + DRAIN_SECONDS};
    if (pthread_timedjoin_np(writer, NULL, &deadline) != 0)
        pthread_detach(writer);
}

uint64_t log_dropped(void)
{
    pthread_mutex_lock(&queue.lock);
    uint64_t dropped = queue.dropped;
    pthread_mutex_unlock(&queue.lock);
    return dropped;
}
