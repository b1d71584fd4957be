/* A server on loopback as a target: a multiget, then the sets together. Every hit is checked. */
#pragma once

#include "common/channel.h"
#include "replay/trace.h"

struct wire {
    struct target target;
    struct channel channel;
    struct buffer output, input;
    const struct dataset *dataset;
    int64_t start_ns;
};

void wire_open(struct wire *wire, const struct dataset *dataset, uint16_t port);
void wire_close(struct wire *wire);
