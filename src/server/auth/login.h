/* Who may use the server: the users in -Y's file, or those that SASL knows for -S. */
#pragma once

#include "base/slice.h"
#include "server/options/settings.h"
#include "server/util/failure.h"

struct login;

/* For settings with one of -Y and -S. Returns NULL on failure. */
struct login *login_open(const struct settings *settings, struct failure *failure);
/* From any thread, for either kind of login. */
bool login_check(struct login *login, struct slice user, struct slice password);

/* These accept NULL. */

/* Reads -Y's file again. If that fails, it keeps the users that it had. */
bool login_reload(struct login *login, struct failure *failure);
void login_close(struct login *login);
