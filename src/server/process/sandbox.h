/* -o drop_privileges: a seccomp filter that leaves the process only what serving needs. */
#pragma once

#include "server/options/settings.h"
#include "server/util/failure.h"

/* Does nothing unless the settings ask. Call before starting any thread, so that all inherit it. */
bool sandbox_enter(const struct settings *settings, struct failure *failure);
