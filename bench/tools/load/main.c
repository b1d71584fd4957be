/* hearth-load: one thread that drives every stream of a run and reports what it saw. */
#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

#include "base/clock.h"
#include "common/fail.h"
#include "load/stream.h"

#define SILENCE_MAX_SECONDS 10

struct run {
    struct options options;
    struct stream streams[STREAMS_MAX];
    int epoll_fd;
};

/* In seconds. */
struct times {
    double elapsed;
    double own_cpu;
    double server_cpu;
};

/* A timetable is finer than a sleep is exact, so an open loop spins. */
static int poll_timeout_ms(const struct options *options)
{
    for (size_t i = 0; i < options->stream_count; i++)
        if (options->streams[i].rate > 0)
            return 0;
    return 1000;
}

/* Returns whether there were any. */
static bool handle_events(const struct run *run)
{
    struct epoll_event events[64];
    int count =
        epoll_wait(run->epoll_fd, events, ARRAY_LENGTH(events), poll_timeout_ms(&run->options));
    if (count < 0 && errno != EINTR)
        fail_errno("wait for replies");
    for (int i = 0; i < count; i++)
        connection_handle(events[i].data.ptr, events[i].events);
    return count > 0;
}

/* Sends for `seconds`, or until the first stream is done, and then waits for every reply. */
static void drive(struct run *run, double seconds)
{
    struct stream *first = run->streams;
    struct stream *end = first + run->options.stream_count;
    int64_t now_ns = clock_steady_ns();
    bool timed = first->request_limit == UINT64_MAX;
    int64_t stop_ns = timed ? now_ns + (int64_t)(seconds * 1e9) : INT64_MAX;
    for (struct stream *stream = first; stream < end; stream++)
        stream_start(stream, now_ns, stop_ns);

    int64_t heard_ns = now_ns;
    for (bool finished = false; !finished;) {
        bool heard = handle_events(run);
        bool waiting = false;
        now_ns = clock_steady_ns();
        finished = true;
        for (struct stream *stream = first; stream < end; stream++) {
            if (stream_finished(first))
                stream->stop_ns = MIN(stream->stop_ns, now_ns);
            waiting |= stream->unanswered > 0;
            stream_keep_pace(stream, now_ns);
            finished &= stream_finished(stream);
        }
        if (heard || !waiting)
            heard_ns = now_ns;
        else if (now_ns - heard_ns > SILENCE_MAX_SECONDS * INT64_C(1000000000))
            fail("the server has not answered for %d seconds", SILENCE_MAX_SECONDS);
    }
}

/* User and system time of all the process's threads. */
static double cpu_seconds(pid_t pid)
{
    clockid_t clock;
    struct timespec time;
    if (clock_getcpuclockid(pid, &clock) != 0 || clock_gettime(clock, &time) != 0)
        fail("cannot read the CPU time of process %d", pid);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static double server_cpu_seconds(const struct options *options)
{
    if (options->server_pid == 0)
        return 0;
    /* A running thread's clock lags by up to a tick. It is exact once the thread sleeps. */
    usleep(2000);
    return cpu_seconds((pid_t)options->server_pid);
}

static struct times measure(struct run *run)
{
    double server_cpu = server_cpu_seconds(&run->options);
    double own_cpu = cpu_seconds(getpid());
    int64_t start_ns = clock_steady_ns();
    drive(run, run->options.seconds);

    struct times spent;
    spent.elapsed = (double)(clock_steady_ns() - start_ns) / 1e9;
    spent.own_cpu = cpu_seconds(getpid()) - own_cpu;
    spent.server_cpu = server_cpu_seconds(&run->options) - server_cpu;
    return spent;
}

static void print_count(const char *name, uint64_t count)
{
    printf("\"%s\": %" PRIu64 ", ", name, count);
}

static void print_latency(const char *name, const struct histogram *latency, double fraction)
{
    printf("\"%s\": %.3f, ", name, (double)histogram_quantile(latency, fraction) / 1e3);
}

static void report(const struct tally *tally, struct times spent)
{
    putchar('{');
    print_count("requests", tally->latency.total);
    print_count("hits", tally->verdicts[VERDICT_HIT]);
    print_count("misses", tally->verdicts[VERDICT_MISS]);
    print_count("stored", tally->verdicts[VERDICT_STORED]);
    print_count("refused", tally->verdicts[VERDICT_REFUSED]);
    print_latency("p50_us", &tally->latency, 0.5);
    print_latency("p99_us", &tally->latency, 0.99);
    print_latency("p999_us", &tally->latency, 0.999);
    print_latency("max_us", &tally->latency, 1);
    printf("\"seconds\": %.6f, \"generator_cpu\": %.6f, \"server_cpu\": %.6f}\n", spent.elapsed,
           spent.own_cpu, spent.server_cpu);
}

int main(int argc, char **argv)
{
    (void)argc;
    struct run run;
    options_parse(&run.options, argv + 1);
    signal(SIGPIPE, SIG_IGN);
    run.epoll_fd = epoll_create1(0);
    if (run.epoll_fd < 0)
        fail_errno("create an epoll set");
    for (size_t i = 0; i < run.options.stream_count; i++)
        stream_open(&run.streams[i], &run.options, i, run.epoll_fd);

    if (run.options.warm_up > 0)
        drive(&run, run.options.warm_up);
    struct times spent = measure(&run);

    for (size_t i = 0; i < run.options.stream_count; i++) {
        report(&run.streams[i].tally, spent);
        stream_close(&run.streams[i]);
    }
    close(run.epoll_fd);
    return EXIT_SUCCESS;
}
