/* Taking a user and a password from the value of a set, and refusing all else. */
#include "protocol/text/password.h"

#include "protocol/core/login.h"
#include "protocol/text/command.h"
#include "protocol/text/dispatch.h"

#define UNAUTHENTICATED SLICE("CLIENT_ERROR unauthenticated" CRLF)

static struct slice trim_spaces(struct slice text)
{
    while (text.length > 0 && text.data[0] == ' ')
        slice_take(&text, 1);
    while (text.length > 0 && text.data[text.length - 1] == ' ')
        text.length--;
    return text;
}

static void serve_password(struct pass *pass, const struct request *request)
{
    const struct host *host = pass->context->host;
    struct slice rest = request->text;
    struct slice user = line_take_word(&rest);
    struct slice password = trim_spaces(rest);
    if (password.length == 0) {
        say_line(pass, request, SLICE("CLIENT_ERROR bad authentication token format" CRLF));
        return;
    }
    bool accepted = host->check_password(host->owner, user, password);
    login_conclude(pass, accepted);
    say_line(pass, request,
             accepted ? SLICE("STORED" CRLF) : SLICE("CLIENT_ERROR authentication failure" CRLF));
}

/* set <any> <any> <any> <bytes>, with "<user> <password>" for a value. */
enum parsed text_parse_password(struct pass *pass, struct request *request)
{
    struct line line;
    size_t reach = MIN(pass_available(pass), TEXT_UNKNOWN_LINE_MAX + 1);
    const char *next = line_split(&line, pass->at, pass->at + reach);
    if (!next)
        return reach > TEXT_UNKNOWN_LINE_MAX ? text_close(request) : PARSED_NOTHING;

    size_t length;
    if (line.count == 0 || !text_announces_value(&line, &length)) {
        pass->at = next;
        return text_respond(request, UNAUTHENTICATED);
    }
    if (pass->context->host->login != HOST_LOGIN_PASSWORD ||
        !slice_equal(line.words[0], SLICE("set"))) {
        pass->at = next;
        return text_refuse_value(request, UNAUTHENTICATED, length);
    }
    if (length > SESSION_VALUE_MAX)
        return text_close(request);
    if ((size_t)(pass->end - next) < length + strlen(CRLF))
        return PARSED_NOTHING;

    pass->at = next + length + strlen(CRLF);
    if (memcmp(next + length, CRLF, strlen(CRLF)) != 0)
        return text_respond(request, SLICE("CLIENT_ERROR bad command line termination" CRLF));
    request->text = (struct slice){next, length};
    request->serve = serve_password;
    return PARSED_BARRIER;
}
