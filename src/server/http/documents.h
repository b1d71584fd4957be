/* The documents that describe a running server. The caller checks the stream for errors. */
#pragma once

#include <stdio.h>

#include "server/core/server.h"

/* Prometheus's text format. */
void write_metrics(FILE *out, struct server *server);
/* The JSON that page.html draws. */
void write_status(FILE *out, struct server *server);
