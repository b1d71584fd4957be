/* The life of the process: read the options, start in order, wait for a signal, stop. */
#include <errno.h>
#include <stdlib.h>

#include "base/log.h"
#include "server/options/help.h"
#include "server/options/parse.h"
#include "server/process/account.h"
#include "server/process/daemon.h"
#include "server/process/limits.h"
#include "server/process/sandbox.h"
#include "server/process/signals.h"
#include "server/restart/restart.h"
#include "server/service.h"
#include "server/util/file.h"
#include "server/util/words.h"

/*
 * Root may be needed to read a private key or to bind a low port, so the account changes after.
 * But a Unix socket must belong to the account, so for that it changes before.
 */
static bool listen_as(const struct account *account, struct service *service,
                      struct failure *failure)
{
    if (service->server.settings.net.unix_path)
        return account_assume(account, failure) && service_listen(service, failure);
    return service_listen(service, failure) && account_assume(account, failure);
}

static void warn_of_options(const struct settings *settings)
{
    for (struct slice lines = slice_of(settings->warnings); lines.length > 0;) {
        struct slice line = word_split(&lines, '\n');
        log_warning("%.*s", (int)line.length, line.data);
    }
}

static bool prepare(struct service *service, struct daemon *daemon, struct failure *failure)
{
    const struct settings *settings = &service->server.settings;
    daemon_write_pid_file(daemon, settings->pid_file);
    service_warn_if_exposed(service);
    limits_check_memory(settings);
    limits_apply(settings, service->server.cache);
    if (!sandbox_enter(settings, failure))
        return false;
    return log_start() || failed(failure, EX_OSERR, "cannot start a thread: %m");
}

static bool serve(struct service *service, struct daemon *daemon, struct failure *failure)
{
    if (!service_start(service, failure))
        return false;
    daemon_report_ready(daemon);
    log_info("version " HEARTH_VERSION " is ready");

    while (signals_wait() == SIGNAL_RELOAD)
        login_reload(service->server.login);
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
    limits_raise(settings, service_descriptors(settings));

    struct service service;
    struct restart restart = {0};
    /* Loading uses the file up, so it comes after all that is likely to fail. */
    bool loaded = service_open(&service, settings, failure) &&
                  listen_as(&account, &service, failure) &&
                  restart_open(&restart, settings->memory_file, service.server.cache, failure) &&
                  prepare(&service, &daemon, failure) && restart_load(&restart, failure);
    bool served = loaded && serve(&service, &daemon, failure);
    service_stop(&service);
    bool saved = loaded && restart_save(&restart, failure);
    restart_close(&restart);
    service_close(&service);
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
