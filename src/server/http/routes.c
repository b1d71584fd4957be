/* The table of routes, and the login that guards them. */
#include "server/http/routes.h"

#include <stdlib.h>
#include <strings.h>

#include "protocol/base64.h"
#include "server/http/documents.h"
#include "server/util/words.h"

#define PLAIN_TEXT "text/plain; charset=utf-8"
#define CREDENTIALS_MAX (2 * KIB)

static void write_health(FILE *out, struct server *server)
{
    (void)server;
    (void)fputs("ok\n", out);
}

static void write_page(FILE *out, struct server *server)
{
    (void)server;
    static const unsigned char page[] = {
#include "page.html.inc"
    };
    (void)fwrite(page, 1, sizeof page, out);
}

static const struct route {
    const char *path;
    const char *type;
    void (*write)(FILE *out, struct server *server);
    bool needs_no_login;
} routes[] = {
    {"/healthz", PLAIN_TEXT, write_health, true},
    {"/metrics", "text/plain; version=0.0.4; charset=utf-8", write_metrics, false},
    {"/", "text/html; charset=utf-8", write_page, false},
    {"/status.json", "application/json", write_status, false},
};

static const struct route *find_route(const char *path)
{
    for (size_t i = 0; i < ARRAY_LENGTH(routes); i++) {
        if (strcmp(path, routes[i].path) == 0)
            return &routes[i];
    }
    return NULL;
}

/* "Basic ", then "user:password" in base64. */
static bool is_logged_in(struct server *server, const char *authorization)
{
    const struct slice scheme = SLICE("Basic ");
    if (!server->login)
        return true;
    if (!authorization || strncasecmp(authorization, scheme.data, scheme.length) != 0)
        return false;

    struct slice encoded = word_trim(slice_of(authorization + scheme.length));
    char decoded[CREDENTIALS_MAX];
    if (encoded.length > sizeof decoded)
        return false;
    struct slice rest = {decoded, base64_decode(decoded, encoded)};
    struct slice user = word_split(&rest, ':');
    return user.length > 0 && login_check(server->login, user, rest);
}

static struct http_answer refuse(FILE *out, unsigned status, const char *reason, const char *header,
                                 const char *header_value)
{
    (void)fprintf(out, "%s\n", reason);
    return (struct http_answer){
        .status = status, .type = PLAIN_TEXT, .header = header, .header_value = header_value};
}

static struct http_answer respond(FILE *out, struct server *server,
                                  const struct http_request *request)
{
    const struct route *route = find_route(request->path);
    if (!(route && route->needs_no_login) && !is_logged_in(server, request->authorization))
        return refuse(out, 401, "log in as a client of the cache would", "WWW-Authenticate",
                      "Basic realm=\"Hearth\", charset=\"UTF-8\"");
    if (!route)
        return refuse(out, 404, "not found: try /, /metrics or /healthz", NULL, NULL);
    if (strcmp(request->method, "GET") != 0 && strcmp(request->method, "HEAD") != 0)
        return refuse(out, 405, "everything here is read-only", "Allow", "GET, HEAD");
    route->write(out, server);
    return (struct http_answer){.status = 200, .type = route->type};
}

bool http_route(struct server *server, const struct http_request *request,
                struct http_answer *answer)
{
    char *body = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&body, &length);
    if (!out)
        return false;
    *answer = respond(out, server, request);
    bool whole = !ferror(out);
    if (fclose(out) != 0 || !whole || !body) {
        free(body);
        return false;
    }
    answer->body = body;
    answer->length = length;
    return true;
}
