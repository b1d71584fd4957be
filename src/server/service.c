/* Putting the admin commands and the HTTP pages on a server. */
#include "server/service.h"

#include "base/log.h"
#include "server/admin/commands.h"
#include "server/http/http.h"

static enum host_outcome run_command(void *server, struct host_call *call)
{
    return admin_run(server, call);
}

bool service_open(struct service *service, const struct settings *settings, struct failure *failure)
{
    service->http = NULL;
    return server_open(&service->server, settings, run_command, failure);
}

bool service_listen(struct service *service, struct failure *failure)
{
    /* First, so that whoever finds the cache's port open finds this one open too. */
    struct server *server = &service->server;
    if (server->settings.http_address && !(service->http = http_open(server, failure)))
        return false;
    if (!server_listen(server, failure))
        return false;
    /* The kernel refuses this too, but not in a dry run. */
    if (service->http && net_overlaps(server->net, http_address(service->http)))
        return misused(failure, "--http %s is an address of the cache itself",
                       server->settings.http_address);
    return true;
}

bool service_start(struct service *service, struct failure *failure)
{
    return server_start(&service->server, failure) && http_start(service->http, failure);
}

void service_stop(struct service *service)
{
    http_close(service->http);
    service->http = NULL;
    server_stop(&service->server);
}

void service_close(struct service *service)
{
    service_stop(service);
    server_close(&service->server);
}

uint64_t service_descriptors(const struct settings *settings)
{
    return (uint64_t)settings->net.max_connections + net_reserved_descriptors(&settings->net) +
           (settings->http_address ? HTTP_CLIENTS_MAX : 0) +
           (settings->flash.files ? FLASH_FILES_MAX + 2 * settings->net.workers : 0);
}

void service_warn_if_exposed(const struct service *service)
{
    const struct server *server = &service->server;
    if (server->login)
        return;
    if (net_is_exposed(server->net))
        log_warning("listening beyond loopback with no authentication: whoever can connect can "
                    "read and change every item; see -l and -Y");
    if (server->settings.dump_enabled && service->http &&
        !address_is_loopback(http_address(service->http)))
        log_warning("--http listens beyond loopback with no authentication: whoever can connect "
                    "can see the names of hot keys; see -X and -Y");
}
