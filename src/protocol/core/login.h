/* What the two ways of logging in share: see text/password.h and binary/sasl.h. */
#pragma once

#include "protocol/core/pass.h"

/* The only way in which a session comes to be logged in. */
void login_conclude(struct pass *pass, bool accepted);

/* Returns the session's SASL state, if it has any, to the host. */
void login_end(struct session *session, const struct host *host);
