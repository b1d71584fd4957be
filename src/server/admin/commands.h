/* The commands that are about the server rather than about one item, each declared once. */
#pragma once

#include "protocol/answer.h"
#include "server/server.h"

/* One step of a command: see struct host_call. */
struct request {
    struct server *server;
    struct host_call *call;
    const struct slice *arguments; /* the words after the command's name, with any "noreply" */
    size_t argument_count;
};

typedef enum host_outcome command_handler(const struct request *request);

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
