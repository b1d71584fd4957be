/* Looking the user up, and becoming it. */
#include "server/process/account.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <unistd.h>

#include "base/log.h"
#include "server/util/words.h"

/* An unknown name may leave any of several other values in errno. */
static bool lookup_broke(void)
{
    return errno == EIO || errno == ENOMEM || errno == EMFILE || errno == ENFILE;
}

bool account_find(struct account *account, const char *name, struct failure *failure)
{
    *account = (struct account){0};
    if (getuid() != 0 && geteuid() != 0)
        return true;
    if (!name)
        return failed(failure, EX_USAGE, "started as root: name the user to run as with -u");

    int64_t number = 0;
    bool numeric = word_to_integer(slice_of(name), 0, INT32_MAX, &number);
    errno = 0;
    const struct passwd *entry = getpwnam(name);
    if (!entry && numeric)
        entry = getpwuid((uid_t)number);
    if (!entry && lookup_broke())
        return failed(failure, EX_OSERR, "-u (--user): cannot look the user up: %m");
    if (!entry && !numeric)
        return failed(failure, EX_NOUSER, "-u (--user): there is no user named '%s'",
                      log_escape(slice_of(name)).text);

    /* Containers often run as a number that has no entry. */
    account->user = entry ? entry->pw_uid : (uid_t)number;
    account->group = entry ? entry->pw_gid : (gid_t)number;
    account->differs = account->user != 0;
    return true;
}

/* A user namespace may forbid the call, and yet allow the change of user. */
static bool leave_groups(void)
{
    if (setgroups(0, NULL) == 0)
        return true;
    if (errno != EPERM)
        return false;
    if (getgroups(0, NULL) != 0)
        log_warning("-u (--user): not permitted to leave the supplementary groups, so they stay");
    return true;
}

bool account_assume(const struct account *account, struct failure *failure)
{
    if (account->differs &&
        (!leave_groups() || setgid(account->group) != 0 || setuid(account->user) != 0))
        return failed(failure, EX_OSERR, "-u (--user): cannot become user %u: %m", account->user);
    return true;
}
