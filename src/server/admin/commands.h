/* The commands that are about the server rather than about one item, each declared once. */
#pragma once

#include "server/admin/handlers.h"

struct command {
    const char *name; /* one word or several */
    const char *usage;
    command_handler *run;
    unsigned min_arguments;
    unsigned max_arguments; /* as in memcached, "noreply" is one, and some extra ones are ignored */
    bool noreply;
    const char *help;
};

extern const struct command command_table[];
extern const size_t command_count;

enum host_outcome admin_run(struct server *server, struct host_call *call);
