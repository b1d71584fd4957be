/* The life of the process: read the options, start in order, wait for a signal, stop. */
#include <errno.h>
#include <stdlib.h>

#include "base/log.h"
#include "server/check.h"
#include "server/options/help.h"
#include "server/options/parse.h"
#include "server/process/account.h"
#include "server/process/daemon.h"
#include "server/process/limits.h"
#include "server/process/notifier.h"
#include "server/process/sandbox.h"
#include "server/process/signals.h"
#include "server/restart/restart.h"
#include "server/service.h"
#include "server/util/file.h"
#include "server/util/words.h"

/* What is set up from the settings, in this order. */
struct process {
    const struct settings *settings;
    struct account account;
    struct daemon daemon;
    struct notifier notifier;
    struct service service;
    struct restart restart;
};

/* ---- Starting ---- */

static void warn_of_options(const struct settings *settings)
{
    for (struct slice lines = slice_of(settings->warnings); lines.length > 0;) {
        struct slice line = word_split(&lines, '\n');
        log_warning("%.*s", (int)line.length, line.data);
    }
}

/*
 * Root may be needed to read a private key or to bind a low port, so the account changes after.
 * But a Unix socket must belong to the account, so for that it changes before.
 */
static bool listen_as_user(struct process *process, struct failure *failure)
{
    const struct account *account = &process->account;
    if (process->settings->net.unix_path)
        return account_assume(account, failure) && service_listen(&process->service, failure);
    return service_listen(&process->service, failure) && account_assume(account, failure);
}

static bool claim_files(struct process *process, struct failure *failure)
{
    const struct settings *settings = process->settings;
    if (settings->check)
        return check_finish(&process->service.server, failure);
    struct server *server = &process->service.server;
    if (!flash_tier_open(&server->flash, settings, server->cache, failure))
        return false;
    if (settings->no_save
            ? !restart_forget(settings->memory_file, failure)
            : !restart_open(&process->restart, settings->memory_file, process->service.server.cache,
                            &process->notifier, failure))
        return false;
    daemon_write_pid_file(&process->daemon, settings->pid_file);
    return true;
}

/* All that is likely to fail, and so all that --check does. */
static bool prepare(struct process *process, struct failure *failure)
{
    const struct settings *settings = process->settings;
    limits_raise(settings, service_descriptors(settings));
    if (!service_open(&process->service, settings, failure) || !listen_as_user(process, failure) ||
        !claim_files(process, failure))
        return false;
    service_warn_if_exposed(&process->service);
    limits_check_memory(settings);
    limits_apply(settings, process->service.server.cache);
    if (settings->drop_privileges && !settings->check)
        warm_dial(process->service.server.warm);
    return sandbox_enter(settings, failure) &&
           (log_start() || failed(failure, EX_OSERR, "cannot start a thread: %m"));
}

/* ---- Running ---- */

/* The units' reload command waits for the status to change, and looks for "failed" in it. */
static void reload(struct process *process, unsigned ordinal)
{
    struct failure failure;
    if (login_reload(process->service.server.login, &failure)) {
        notifier_send(&process->notifier, NOTIFIER_READY, "serving; reload %u is done", ordinal);
        return;
    }
    log_error("%s (the passwords stay as they were)", failure.text);
    notifier_send(&process->notifier, NOTIFIER_READY, "serving; reload %u failed: %s", ordinal,
                  failure.text);
}

static bool serve(struct process *process, struct failure *failure)
{
    if (!service_start(&process->service, failure))
        return false;
    daemon_report_ready(&process->daemon);
    notifier_send(&process->notifier, NOTIFIER_READY, "serving");
    log_info("version " HEARTH_VERSION " is ready");

    for (unsigned reloads = 1; signals_wait() == SIGNAL_RELOAD; reloads++)
        reload(process, reloads);
    log_info("stopping");
    notifier_send(&process->notifier, NOTIFIER_STOPPING, "stopping");
    return true;
}

/* Loading uses the file up, so what was loaded is saved again even if it could not be served. */
static bool load_serve_and_save(struct process *process, struct failure *failure)
{
    if (!restart_load(&process->restart, failure))
        return false;
    if (process->restart.restored)
        warm_forgo(process->service.server.warm);
    bool served = serve(process, failure);
    service_stop(&process->service);
    return restart_save(&process->restart, failure) && served;
}

static bool run(const struct settings *settings, struct failure *failure)
{
    store_relaxed(&log_verbosity, (int)settings->verbosity);
    warn_of_options(settings);
    struct process process = {.settings = settings};
    if (!account_find(&process.account, settings->user, failure) ||
        !daemon_begin(&process.daemon, settings, failure))
        return false;
    signals_hold();
    notifier_open(&process.notifier);

    bool succeeded =
        prepare(&process, failure) && (settings->check || load_serve_and_save(&process, failure));
    if (succeeded && settings->check)
        log_notice("the check has passed");
    restart_close(&process.restart);
    service_close(&process.service);
    notifier_close(&process.notifier);
    daemon_end(&process.daemon);
    return succeeded;
}

/* `IMAGE memcached -m 64` gives a container's entry point the program's name once more. */
static bool is_own_name(const char *word)
{
    const char *slash = strrchr(word, '/');
    struct slice name = slice_of(slash ? slash + 1 : word);
    return word[0] != '-' && (word_is(name, "memcached") || word_is(name, "hearth"));
}

int main(int argc, char **argv)
{
    struct settings settings;
    struct failure failure;
    int first = argc > 1 && is_own_name(argv[1]) ? 2 : 1;
    bool succeeded = settings_parse(&settings, argv + first, (size_t)MAX(argc - first, 0),
                                    file_read, &failure) &&
                     (help_print_requested(&settings, program_invocation_short_name) ||
                      run(&settings, &failure));
    if (!succeeded)
        log_error("%s", failure.text);
    log_stop();
    settings_free(&settings);
    return succeeded ? EXIT_SUCCESS : failure.status;
}
