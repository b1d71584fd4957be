/* Choosing between a password file and SASL, and replacing the passwords while running. */
#include "server/auth/login.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/log.h"
#include "server/auth/passwords.h"
#include "server/auth/sasl.h"

/* Writers first where that is offered, so that a flood of logins cannot put off a reload. */
#ifdef PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP
#define LOCK_INITIALIZER PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP
#else
#define LOCK_INITIALIZER PTHREAD_RWLOCK_INITIALIZER
#endif

struct login {
    const char *path; /* NULL for SASL */
    pthread_rwlock_t lock;
    struct passwords *passwords; /* guarded by the lock */
};

struct login *login_open(const struct settings *settings, struct failure *failure)
{
    struct login *login = malloc(sizeof *login);
    if (!login) {
        failure_set(failure, EX_OSERR, "out of memory");
        return NULL;
    }
    *login = (struct login){.path = settings->auth_file, .lock = LOCK_INITIALIZER};
    if (login->path)
        login->passwords = passwords_load(login->path, failure);
    if (login->path ? login->passwords != NULL : sasl_open(failure))
        return login;
    free(login);
    return NULL;
}

bool login_check(struct login *login, struct slice user, struct slice password)
{
    if (!login->path)
        return sasl_check_password(user, password);
    pthread_rwlock_rdlock(&login->lock);
    bool accepted = passwords_check(login->passwords, user, password);
    pthread_rwlock_unlock(&login->lock);
    return accepted;
}

bool login_reload(struct login *login, struct failure *failure)
{
    if (!login || !login->path)
        return true;
    struct passwords *fresh = passwords_load(login->path, failure);
    if (!fresh)
        return false;
    pthread_rwlock_wrlock(&login->lock);
    struct passwords *old = login->passwords;
    login->passwords = fresh;
    pthread_rwlock_unlock(&login->lock);
    passwords_free(old);
    log_notice("reloaded %s", login->path);
    return true;
}

void login_close(struct login *login)
{
    if (!login)
        return;
    if (!login->path)
        sasl_close();
    passwords_free(login->passwords);
    free(login);
}
