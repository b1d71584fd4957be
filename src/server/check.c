/* Reporting what a server would do, and trying whether its files are within its user's reach. */
#include "server/check.h"

#include <stdio.h>
#include <unistd.h>

#include "base/log.h"
#include "base/path.h"
#include "net/stats.h"
#include "server/restart/file.h"

/* The systemd units read these lines, whatever comes of the rest. */
static void print_plan(const struct server *server)
{
    const struct settings *settings = &server->settings;
    printf("user %u\n", geteuid());
    struct net_socket_info socket;
    for (int from = 0; net_next_socket(server->net, from, &socket); from = socket.descriptor + 1)
        printf("listen %s\n", socket.address);
    if (settings->memory_file && !settings->no_save)
        printf("save %s\n", settings->memory_file);
    (void)fflush(stdout);
}

static void warn_if_only_root_reads(const char *path)
{
    if (path && access(path, R_OK) != 0)
        log_warning("user %u cannot read %s: the server must be started as root, and cannot load "
                    "the file again while it runs",
                    geteuid(), path);
}

bool check_finish(const struct server *server, struct failure *failure)
{
    const struct settings *settings = &server->settings;
    print_plan(server);
    warn_if_only_root_reads(settings->auth_file);
    if (settings->net.tls.enabled) {
        warn_if_only_root_reads(settings->net.tls.chain_cert);
        warn_if_only_root_reads(settings->net.tls.key);
        warn_if_only_root_reads(settings->net.tls.ca_cert);
    }
    if (settings->pid_file && !path_is_replaceable(settings->pid_file))
        log_warning("-P (--pidfile): cannot write %s: %m", settings->pid_file);
    return flash_tier_check(settings, failure) &&
           (!settings->memory_file || restart_file_check(settings->memory_file, failure));
}
