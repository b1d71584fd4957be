/* Filling in a net_error. Both functions take glibc's %m, and return false for their caller to. */
#pragma once

#include "base/compiler.h"
#include "net/net.h"

PRINTF_LIKE(2, 3) bool net_bad_setting(struct net_error *error, const char *format, ...);
PRINTF_LIKE(2, 3) bool net_failure(struct net_error *error, const char *format, ...);
