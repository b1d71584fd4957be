/* --check: what it reports, and the steps of start-up that it may only rehearse. */
#pragma once

#include "server/core/server.h"

/* Call once the server has tried its addresses and become its user. Changes no file. */
bool check_finish(const struct server *server, struct failure *failure);
