/* What follows from the options together, once each has been read. */
#pragma once

#include "server/options/settings.h"
#include "server/util/failure.h"

/* Refuses options that conflict, and fills in the defaults that depend on others. */
bool settings_settle(struct settings *settings, struct failure *failure);
