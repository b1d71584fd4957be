/*
 * -S: logins through Cyrus SASL, whose state is the process's.
 *
 * It is set up as memcached's is: by memcached.conf in SASL_CONF_PATH or under /etc, with users in
 * a sasldb or in the file that MEMCACHED_SASL_PWDB names.
 */
#pragma once

#include "protocol/host.h"
#include "server/util/failure.h"

/* Loads the library's plug-ins. Call before starting any thread. */
bool sasl_open(struct failure *failure);
void sasl_close(void);

/* The rest are for any thread, while it is open. */

bool sasl_check_password(struct slice user, struct slice password);

/* These ignore their `owner`. */
extern const struct host_sasl sasl_for_host;
