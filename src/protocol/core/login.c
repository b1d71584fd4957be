/* Recording the outcome of a login, and ending its SASL exchange. */
#include "protocol/core/login.h"

void login_conclude(struct pass *pass, bool accepted)
{
    pass->session->logged_in = accepted;
    counter_add(&pass->context->counters.auth_cmds, 1);
    counter_add(&pass->context->counters.auth_errors, !accepted);
}

void login_end(struct session *session, const struct host *host)
{
    if (session->sasl_exchange)
        host->sasl.end(host->owner, session->sasl_exchange);
    session->sasl_exchange = NULL;
}
