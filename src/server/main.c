/* The life of the process: read the options, start in order, wait for a signal, stop. */
#include <errno.h>
#include <stdlib.h>

#include "base/log.h"
#include "server/file.h"
#include "server/http/http.h"
#include "server/options/help.h"
#include "server/options/parse.h"
#include "server/process/account.h"
#include "server/process/daemon.h"
#include "server/process/limits.h"
#include "server/process/sandbox.h"
#include "server/process/signals.h"
#include "server/restart.h"
#include "server/server.h"
#include "server/words.h"

/*
 * Root may be needed to read a private key or to bind a low port, so the account changes after.
 * But a Unix socket must belong to the account, so for that it changes before.
 */
static bool listen_as(const struct account *account, struct server *server, struct failure *failure)
{
    if (server->settings.net.unix_path)
        return account_assume(account, failure) && server_listen(server, failure);
    return server_listen(server, failure) && account_assume(account, failure);
}

static void warn_of_options(const struct settings *settings)
{
    for (struct slice lines = slice_of(settings->warnings); lines.length > 0;) {
        struct slice line = word_split(&lines, '\n');
        log_warning("%.*s", (int)line.length, line.data);
    }
}

static void warn_of_risks(const struct server *server)
{
    const struct settings *settings = &server->settings;
    if (server->host.login == HOST_LOGIN_NONE && net_is_exposed(server->net))
        log_warning("listening beyond loopback with no authentication: whoever can connect can "
                    "read and change every item; see -l and -Y");
    if (server->host.login == HOST_LOGIN_NONE && settings->dump_enabled &&
        http_is_exposed(server->http))
        log_warning("--http listens beyond loopback with no authentication: whoever can connect "
                    "can see the names of hot keys; see -X and -Y");
    limits_check_memory(settings);
}

static bool prepare(struct server *server, struct daemon *daemon, struct failure *failure)
{
    const struct settings *settings = &server->settings;
    daemon_write_pid_file(daemon, settings->pid_file);
    warn_of_risks(server);
    limits_apply(settings, server->cache);
    if (!sandbox_enter(settings, failure))
        return false;
    return log_start() || failed(failure, EX_OSERR, "cannot start a thread: %m");
}

static bool serve(struct server *server, struct daemon *daemon, struct failure *failure)
{
    if (!server_start(server, failure))
        return false;
    daemon_report_ready(daemon);
    log_info("version " HEARTH_VERSION " is ready");

    while (signals_wait() == SIGNAL_RELOAD)
        login_reload(server->login);
    log_info("stopping");
    return true;
}

static bool run(const struct settings *settings, struct failure *failure)
{
    store_relaxed(&log_verbosity, (int)settings->verbosity);
    warn_of_options(settings);
    struct account account;
    struct daemon daemon;
    if (!account_find(&account, settings->user, failure) ||
        !daemon_begin(&daemon, settings, failure))
        return false;
    signals_hold();
    limits_raise(settings);

    struct server server;
    struct restart restart = {0};
    /* Loading uses the file up, so it comes after all that is likely to fail. */
    bool loaded = server_open(&server, settings, failure) &&
                  listen_as(&account, &server, failure) &&
                  restart_open(&restart, settings->memory_file, server.cache, failure) &&
                  prepare(&server, &daemon, failure) && restart_load(&restart, failure);
    bool served = loaded && serve(&server, &daemon, failure);
    server_stop(&server);
    bool saved = loaded && restart_save(&restart, failure);
    restart_close(&restart);
    server_close(&server);
    daemon_end(&daemon);
    return served && saved;
}

int main(int argc, char **argv)
{
    struct settings settings;
    struct failure failure;
    bool succeeded =
        settings_parse(&settings, argv + 1, (size_t)MAX(argc - 1, 0), file_read, &failure) &&
        (help_print_requested(&settings, program_invocation_short_name) ||
         run(&settings, &failure));
    if (!succeeded)
        log_error("%s", failure.text);
    log_stop();
    settings_free(&settings);
    return succeeded ? EXIT_SUCCESS : failure.status;
}
