/* The thread that runs libmicrohttpd, and the limits on its clients. */
#include "server/http/http.h"

#include <stddef.h>

#if HEARTH_HTTP

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/log.h"
#include "base/thread.h"
#include "server/http/microhttpd.h"
#include "server/http/routes.h"
#include "server/http/socket.h"

#define CLIENT_TIME_MS 10000
#define CLIENT_MEMORY (32 * KIB) /* for a request's headers, other programs' cookies included */
#define TICK_MS 250

struct http {
    struct server *server;
    struct microhttpd library;
    struct MHD_Daemon *daemon;
    int stop_event;
    union address address;
    bool started;
    pthread_t thread;

    /* The thread's own. The oldest is first. */
    size_t client_count;
    struct client {
        int descriptor;
        int64_t deadline_ms;
    } clients[HTTP_CLIENTS_MAX];
};

/* ---- Answering ---- */

static enum MHD_Result send_answer(struct http *http, struct MHD_Connection *connection,
                                   struct http_answer answer)
{
    const struct microhttpd *library = &http->library;
    const char *const headers[][2] = {
        {"Content-Type", answer.type},
        {"Content-Security-Policy", HTTP_CONTENT_POLICY},
        {"X-Content-Type-Options", "nosniff"},
        {"Cache-Control", "no-store"},
        {"Connection", "close"},
        {answer.header, answer.header_value},
    };
    struct MHD_Response *response =
        library->create_response_from_buffer(answer.length, answer.body, MHD_RESPMEM_MUST_FREE);
    if (!response) {
        free(answer.body);
        return MHD_NO;
    }
    bool sent = true;
    for (size_t i = 0; i < ARRAY_LENGTH(headers) && headers[i][0]; i++)
        sent = sent && library->add_response_header(response, headers[i][0], headers[i][1]);
    sent = sent && library->queue_response(connection, answer.status, response);
    library->destroy_response(response);
    return sent ? MHD_YES : MHD_NO;
}

/* It answers as soon as the headers are in, so no request's body is ever read. */
static enum MHD_Result on_request(void *owner, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *body,
                                  size_t *body_length, // NOLINT(readability-non-const-parameter)
                                  void **state)
{
    (void)version, (void)body, (void)body_length, (void)state;
    struct http *http = owner;
    struct http_request request = {
        method, path,
        http->library.lookup_connection_value(connection, MHD_HEADER_KIND, "Authorization")};
    struct http_answer answer;
    return http_route(http->server, &request, &answer) ? send_answer(http, connection, answer)
                                                       : MHD_NO;
}

/* ---- Limits on clients ---- */

static int64_t now_ms(const struct http *http)
{
    const struct clock *clock = http->server->settings.cache.clock;
    return clock->steady_ms(clock);
}

/* The library tells of a closing before it closes the descriptor. */
static void on_connection(void *owner, struct MHD_Connection *connection, void **state,
                          enum MHD_ConnectionNotificationCode event)
{
    (void)state;
    struct http *http = owner;
    int descriptor =
        http->library.get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)
            ->connect_fd;
    size_t kept = 0;
    for (size_t i = 0; i < http->client_count; i++) {
        if (http->clients[i].descriptor != descriptor)
            http->clients[kept++] = http->clients[i];
    }
    if (event == MHD_CONNECTION_NOTIFY_STARTED && kept < HTTP_CLIENTS_MAX)
        http->clients[kept++] = (struct client){descriptor, now_ms(http) + CLIENT_TIME_MS};
    http->client_count = kept;
}

/* The library's own timeout is for silence, and a byte now and then would put it off for ever. */
static void dismiss_clients(const struct http *http)
{
    int64_t now = now_ms(http);
    for (size_t i = 0; i < http->client_count; i++) {
        bool in_the_way = i == 0 && http->client_count == HTTP_CLIENTS_MAX;
        if (in_the_way || now >= http->clients[i].deadline_ms)
            shutdown(http->clients[i].descriptor, SHUT_RDWR);
    }
}

/* ---- The thread ---- */

static int wait_ms(const struct http *http)
{
    MHD_UNSIGNED_LONG_LONG wanted;
    if (http->library.get_timeout(http->daemon, &wanted))
        return (int)MIN(wanted, TICK_MS);
    return http->client_count > 0 ? TICK_MS : -1;
}

static void *serve(void *owner)
{
    struct http *http = owner;
    const struct microhttpd *library = &http->library;
    int events = library->get_daemon_info(http->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    struct pollfd waits[] = {{http->stop_event, POLLIN, 0}, {events, POLLIN, 0}};
    while (waits[0].revents == 0) {
        size_t clients = http->client_count;
        errno = 0;
        library->run(http->daemon);
        /* A client that cannot be accepted stays ready, so waiting for events would spin. */
        if (errno == EMFILE || errno == ENFILE)
            poll(waits, 1, TICK_MS);
        dismiss_clients(http);
        /* At its limit the library stops listening, and it starts again only in its next run. */
        poll(waits, ARRAY_LENGTH(waits), http->client_count < clients ? 0 : wait_ms(http));
    }
    return NULL;
}

/* ---- Interface ---- */

static bool open_daemon(struct http *http, struct failure *failure)
{
    const struct settings *settings = &http->server->settings;
    if (!http_socket_resolve(settings->http_address, &http->address, failure))
        return false;
    int listener = http_socket_open(&http->address, settings->check, failure);
    if (listener < 0)
        return false;
    /* clang-format off */
    http->daemon = http->library.start_daemon(MHD_USE_EPOLL, 0, NULL, NULL, on_request, http,
        MHD_OPTION_LISTEN_SOCKET, listener,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)HTTP_CLIENTS_MAX,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, CLIENT_MEMORY,
        MHD_OPTION_NOTIFY_CONNECTION, on_connection, http,
        MHD_OPTION_END);
    /* clang-format on */
    return http->daemon || failed(failure, EX_OSERR, "--http: libmicrohttpd cannot start: %m");
}

struct http *http_open(struct server *server, struct failure *failure)
{
    struct http *http = malloc(sizeof *http);
    if (!http) {
        failure_set(failure, EX_OSERR, "out of memory");
        return NULL;
    }
    *http = (struct http){.server = server, .stop_event = eventfd(0, EFD_CLOEXEC)};
    if (http->stop_event < 0)
        failure_set(failure, EX_OSERR, "--http: cannot open a descriptor: %m");
    else if (microhttpd_load(&http->library, failure) && open_daemon(http, failure))
        return http;
    http_close(http);
    return NULL;
}

bool http_start(struct http *http, struct failure *failure)
{
    if (!http)
        return true;
    http->started = thread_start(&http->thread, "http", serve, http);
    if (http->started)
        log_notice("listening on http://%s/", http_socket_name(&http->address).text);
    return http->started || failed(failure, EX_OSERR, "cannot start a thread: %m");
}

void http_close(struct http *http)
{
    if (!http)
        return;
    if (http->started) {
        while (eventfd_write(http->stop_event, 1) != 0)
            continue;
        pthread_join(http->thread, NULL);
    }
    if (http->daemon)
        http->library.stop_daemon(http->daemon);
    if (http->stop_event >= 0)
        close(http->stop_event);
    free(http);
}

const union address *http_address(const struct http *http)
{
    return http ? &http->address : NULL;
}

#else

struct http *http_open(struct server *server, struct failure *failure)
{
    (void)server;
    failure_set(failure, EX_USAGE, "--http is not available in this build");
    return NULL;
}

bool http_start(struct http *http, struct failure *failure)
{
    (void)http, (void)failure;
    return true;
}

void http_close(struct http *http)
{
    (void)http;
}

const union address *http_address(const struct http *http)
{
    (void)http;
    return NULL;
}

#endif
