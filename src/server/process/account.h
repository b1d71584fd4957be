/* -u: giving up root. */
#pragma once

#include <sys/types.h>

#include "server/util/failure.h"

struct account {
    bool differs; /* from the one that the process has */
    uid_t user;
    gid_t group;
};

/* `name` is a user's name or number, or NULL. It is required of root and ignored for others. */
bool account_find(struct account *account, const char *name, struct failure *failure);
/* For good, and if permitted with no supplementary groups. Call before starting any thread. */
bool account_assume(const struct account *account, struct failure *failure);
