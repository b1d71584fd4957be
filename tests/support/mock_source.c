#include "support/mock_source.h"

#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "cache/warming.h"

struct mock_source *mock_source_open(struct cache *cache, struct cache_worker *worker,
                                     const struct clock *clock)
{
    struct mock_source *mock = calloc(1, sizeof *mock);
    int ends[2];
    if (!mock || socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) != 0 ||
        !cache_warming_begin(worker))
        abort();
    source_init(&mock->source, clock);
    source_adopt(&mock->source, ends[0]);
    mock->far_end = ends[1];
    mock->job = (struct warm_job){
        .name = "mock",
        .source = &mock->source,
        .cache = cache,
        .worker = worker,
        .user = SLICE("user"),
        .password = SLICE("pass word"),
        .id = MOCK_WARM_ID,
    };
    return mock;
}

void mock_source_close(struct mock_source *mock)
{
    cache_warming_end(mock->job.cache);
    source_close(&mock->source);
    close(mock->far_end);
    free(mock);
}

void mock_source_send(const struct mock_source *mock, struct slice replies)
{
    send(mock->far_end, replies.data, replies.length, MSG_NOSIGNAL);
}

enum warm_state mock_source_copy(struct mock_source *mock, struct slice replies)
{
    mock_source_send(mock, replies);
    shutdown(mock->far_end, SHUT_WR);
    return warm_copy(&mock->job);
}

struct bytes mock_source_requests(const struct mock_source *mock)
{
    struct bytes requests = {0};
    char part[4096];
    for (ssize_t length; (length = recv(mock->far_end, part, sizeof part, 0)) > 0;)
        bytes_add(&requests, (struct slice){part, (size_t)length});
    return requests;
}
