/*
 * hearth-nocache: one epoll loop that reads once and writes once for each ready connection, and
 * stores nothing. What it spends is what the kernel charges any server for a workload.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/flags.h"
#include "nocache/answer.h"

#define READ_SIZE (64 * KIB)

struct options {
    uint64_t port;
    const char *value_size;
};

static const struct flag flags[] = {
    {"--port", FLAG_INTEGER, offsetof(struct options, port), "11211", 1, UINT16_MAX,
     "the port to listen on, at 127.0.0.1"},
    {"--value-size", FLAG_TEXT, offsetof(struct options, value_size), "100",
     .help = "the length of every value"},
    {0},
};

struct client {
    int fd;
    struct buffer input;
};

static int listen_on(uint16_t port)
{
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int on = 1;
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) != 0 ||
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on)) != 0 ||
        bind(fd, (struct sockaddr *)&address, sizeof(address)) != 0 || listen(fd, SOMAXCONN) != 0)
        fail_errno("listen");
    return fd;
}

/* The listener is watched with no client. */
static void watch(int epoll_fd, int fd, struct client *client)
{
    struct epoll_event event = {EPOLLIN, {.ptr = client}};
    if (epoll_ctl(epoll_fd, EPOLL_CTL_ADD, fd, &event) != 0)
        fail_errno("watch a socket");
}

static void admit(int epoll_fd, int listener)
{
    struct client *client = allocate(1, sizeof(*client));
    client->fd = accept(listener, NULL, NULL);
    if (client->fd < 0)
        fail_errno("accept a connection");
    watch(epoll_fd, client->fd, client);
}

static void dismiss(struct client *client)
{
    close(client->fd);
    buffer_free(&client->input);
    free(client);
}

static bool serve(struct client *client, struct answers *answers)
{
    char *room = buffer_reserve(&client->input, READ_SIZE);
    ssize_t received = recv(client->fd, room, READ_SIZE, 0);
    if (received <= 0)
        return false;
    buffer_commit(&client->input, room + received);

    struct slice input = buffer_contents(&client->input);
    bool healthy = answer_requests(answers, client->fd, &input);
    buffer_consume(&client->input, buffer_length(&client->input) - input.length);
    return healthy;
}

int main(int argc, char **argv)
{
    (void)argc;
    struct options options;
    flags_parse(flags, &options, argv + 1, "Answers hearth-load without storing anything.");
    struct answers *answers = allocate(1, sizeof(*answers));
    dataset_open(&answers->dataset, options.value_size);
    if (answers->dataset.distribution != SIZES_FIXED)
        fail("--value-size takes one number, not '%s'", options.value_size);

    int listener = listen_on((uint16_t)options.port);
    int epoll_fd = epoll_create1(0);
    if (epoll_fd < 0)
        fail_errno("create an epoll set");
    watch(epoll_fd, listener, NULL);
    for (;;) {
        struct epoll_event events[64];
        int count = epoll_wait(epoll_fd, events, ARRAY_LENGTH(events), -1);
        if (count < 0 && errno != EINTR)
            fail_errno("wait for requests");
        for (int i = 0; i < count; i++) {
            struct client *client = events[i].data.ptr;
            if (!client)
                admit(epoll_fd, listener);
            else if (!serve(client, answers))
                dismiss(client);
        }
    }
}
