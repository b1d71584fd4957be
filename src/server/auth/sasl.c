/* Setting Cyrus SASL up, and running its exchanges. */
#include "server/auth/sasl.h"

#if HEARTH_SASL

#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <sasl/sasl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/log.h"
#include "server/auth/passwords.h"
#include "server/auth/sasl_heap.h"
#include "server/util/words.h"

/* Configuration files, databases and clients all know the service by this name. */
#define SERVICE "memcached"
#define PASSWORD_FILE_VARIABLE "MEMCACHED_SASL_PWDB"

/* ---- The settings ---- */

#define SETTINGS_VARIABLE "SASL_CONF_PATH"

/* memcached's places in its order, with those that some guides made by mistake. */
#define SETTINGS_PATH "/etc/sasl/memcached.conf:/etc/sasl:/etc/sasl2/memcached.conf:/etc/sasl2"

/* The directory that has the settings, or "". Like the library's own state, it is the process's. */
static char settings_directory[PATH_MAX];

static bool may_be_file(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 ? !S_ISDIR(status.st_mode) : errno == EACCES;
}

/* The library passes over a file that it cannot read, and would then admit other users. */
static bool find_settings(struct failure *failure)
{
    const char *chosen = getenv(SETTINGS_VARIABLE);
    for (struct slice rest = slice_of(chosen ? chosen : SETTINGS_PATH); rest.length > 0;) {
        struct slice directory = word_split(&rest, ':');
        char path[PATH_MAX];
        if (snprintf(path, sizeof path, "%.*s/" SERVICE ".conf", (int)directory.length,
                     directory.data) >= (int)sizeof path ||
            !may_be_file(path))
            continue;
        *copy_bytes(settings_directory, directory) = '\0';
        return access(path, R_OK) == 0 ||
               failed(failure, EX_NOINPUT, "-S (--enable-sasl): cannot read %s: %m", path);
    }
    if (chosen)
        log_warning("found no " SERVICE ".conf in " SETTINGS_VARIABLE ", which is %s", chosen);
    return true;
}

static int name_settings_directory(void *unused, char **path)
{
    (void)unused;
    *path = settings_directory;
    return SASL_OK;
}

/* ---- What the library calls ---- */

static void *new_mutex(void)
{
    pthread_mutex_t *mutex = sasl_heap_allocate(sizeof(pthread_mutex_t));
    if (mutex)
        pthread_mutex_init(mutex, NULL);
    return mutex;
}

static int lock_mutex(void *mutex)
{
    return pthread_mutex_lock(mutex) == 0 ? SASL_OK : SASL_FAIL;
}

static int unlock_mutex(void *mutex)
{
    return pthread_mutex_unlock(mutex) == 0 ? SASL_OK : SASL_FAIL;
}

/* Clients can cause any of these, so none is shown without -v. Deeper levels hold passwords. */
static int write_log(void *unused, int level, const char *message)
{
    (void)unused;
    if (level <= SASL_LOG_WARN)
        log_info("SASL: %s", log_escape(slice_of(message)).text);
    return SASL_OK;
}

/* The password file can only check a password, so offer no mechanism that must be told it. */
static int override_option(void *unused, const char *plugin, const char *option,
                           const char **result, unsigned *length)
{
    (void)unused;
    if (plugin || strcmp(option, "mech_list") != 0 || !getenv(PASSWORD_FILE_VARIABLE))
        return SASL_FAIL;
    *result = "PLAIN";
    if (length)
        *length = (unsigned)strlen(*result);
    return SASL_OK;
}

/* The library adds "@" and the host's name to a user with no realm. The file may have either. */
static struct slice without_own_realm(sasl_conn_t *exchange, const char *user)
{
    const void *realm;
    const char *at = strrchr(user, '@');
    if (at && sasl_getprop(exchange, SASL_DEFUSERREALM, &realm) == SASL_OK && realm &&
        strcmp(at + 1, realm) == 0)
        return (struct slice){user, (size_t)(at - user)};
    return slice_of(user);
}

/* The file is read for each login, as a sasldb is. If this denies one, the library tries that. */
static int check_password_file(sasl_conn_t *exchange, void *unused, const char *user,
                               const char *password, unsigned length, struct propctx *properties)
{
    (void)unused;
    (void)properties;
    const char *path = getenv(PASSWORD_FILE_VARIABLE);
    if (!path)
        return SASL_NOUSER;
    struct failure failure;
    struct passwords *passwords = passwords_load(path, &failure);
    if (!passwords) {
        log_error("%s", failure.text);
        return SASL_FAIL;
    }
    struct slice offered = {password, length};
    bool as_given = passwords_check(passwords, slice_of(user), offered);
    bool without_realm = passwords_check(passwords, without_own_realm(exchange, user), offered);
    passwords_free(passwords);
    return as_given || without_realm ? SASL_OK : SASL_NOAUTHZ;
}

/* The library keeps callbacks of every signature under one type. */
#define CALLBACK(id, function)                              \
    {                                                       \
        id, (int (*)(void))(void (*)(void))(function), NULL \
    }

static const sasl_callback_t callbacks[] = {
    CALLBACK(SASL_CB_GETCONFPATH, name_settings_directory), /* first, so that it can be left out */
    CALLBACK(SASL_CB_LOG, write_log),
    CALLBACK(SASL_CB_GETOPT, override_option),
    CALLBACK(SASL_CB_SERVER_USERDB_CHECKPASS, check_password_file),
    {SASL_CB_LIST_END, NULL, NULL},
};

/* ---- Exchanges ---- */

static void end_exchange(void *owner, void *exchange)
{
    (void)owner;
    sasl_conn_t *connection = exchange;
    sasl_dispose(&connection);
}

static sasl_conn_t *new_exchange(void)
{
    /* Given the host's name, the library does not ask DNS for it while the worker waits. */
    char host[HOST_NAME_MAX + 1];
    sasl_conn_t *exchange = NULL;
    if (!sasl_heap_begin() || gethostname(host, sizeof host) != 0 ||
        sasl_server_new(SERVICE, host, host, NULL, NULL, NULL, 0, &exchange) != SASL_OK)
        return NULL;

    /* ANONYMOUS would let anyone in. The protocol has no place for a security layer either. */
    sasl_security_properties_t security = {.security_flags = SASL_SEC_NOANONYMOUS, .max_ssf = 0};
    if (sasl_setprop(exchange, SASL_SEC_PROPS, &security) != SASL_OK)
        sasl_dispose(&exchange);
    return exchange;
}

static void replace_exchange(void **slot, sasl_conn_t *exchange)
{
    end_exchange(NULL, *slot);
    *slot = exchange;
}

/* The library takes strings, and would stop reading at a NUL. */
static bool copy_as_string(char *out, size_t capacity, struct slice text)
{
    if (text.length == 0 || text.length >= capacity || memchr(text.data, '\0', text.length))
        return false;
    memcpy(out, text.data, text.length);
    out[text.length] = '\0';
    return true;
}

static bool list_mechanisms(void *owner, void **exchange, struct slice *output)
{
    (void)owner;
    if (!sasl_heap_begin())
        return false;
    if (!*exchange)
        *exchange = new_exchange();
    const char *list;
    unsigned length;
    bool is_listed =
        *exchange && sasl_listmech(*exchange, NULL, "", " ", "", &list, &length, NULL) == SASL_OK;
    if (sasl_heap_ran_short()) {
        replace_exchange(exchange, NULL);
        return false;
    }
    if (is_listed)
        *output = (struct slice){list, length};
    return is_listed;
}

/* A finished exchange is freed at once: a connection may stay idle for long after. */
static enum host_sasl_status conclude(void **exchange, int result, struct slice challenge,
                                      struct slice *output)
{
    if (result == SASL_CONTINUE && !sasl_heap_ran_short()) {
        *output = challenge.data ? challenge : SLICE("");
        return HOST_SASL_CONTINUE;
    }
    *output = SLICE("");
    replace_exchange(exchange, NULL);
    return result == SASL_OK ? HOST_SASL_ACCEPTED : HOST_SASL_DENIED;
}

static enum host_sasl_status start_exchange(void *owner, void **exchange, struct slice mechanism,
                                            struct slice input, struct slice *output)
{
    (void)owner;
    replace_exchange(exchange, new_exchange());
    char name[SASL_MECHNAMEMAX + 1];
    const char *challenge = NULL;
    unsigned length = 0;
    int result = SASL_FAIL;
    if (*exchange && copy_as_string(name, sizeof name, mechanism))
        result = sasl_server_start(*exchange, name, input.length > 0 ? input.data : NULL,
                                   (unsigned)input.length, &challenge, &length);
    return conclude(exchange, result, (struct slice){challenge, length}, output);
}

static enum host_sasl_status step_exchange(void *owner, void **exchange, struct slice input,
                                           struct slice *output)
{
    (void)owner;
    const char *challenge = NULL;
    unsigned length = 0;
    int result = SASL_FAIL;
    if (*exchange && sasl_heap_begin())
        result = sasl_server_step(*exchange, input.length > 0 ? input.data : "",
                                  (unsigned)input.length, &challenge, &length);
    return conclude(exchange, result, (struct slice){challenge, length}, output);
}

const struct host_sasl sasl_for_host = {list_mechanisms, start_exchange, step_exchange,
                                        end_exchange};

bool sasl_check_password(struct slice user, struct slice password)
{
    char user_string[PASSWORD_LENGTH_MAX + 1];
    char password_string[PASSWORD_LENGTH_MAX + 1];
    if (!copy_as_string(user_string, sizeof user_string, user) ||
        !copy_as_string(password_string, sizeof password_string, password))
        return false;
    sasl_conn_t *exchange = new_exchange();
    bool accepted =
        exchange && sasl_checkpass(exchange, user_string, (unsigned)user.length, password_string,
                                   (unsigned)password.length) == SASL_OK;
    end_exchange(NULL, exchange);
    explicit_bzero(password_string, sizeof password_string);
    return accepted;
}

bool sasl_open(struct failure *failure)
{
    /* A fault in the file is reported now, rather than by the first client. */
    const char *path = getenv(PASSWORD_FILE_VARIABLE);
    if (path) {
        struct passwords *passwords = passwords_load(path, failure);
        if (!passwords)
            return false;
        passwords_free(passwords);
    }

    if (!find_settings(failure))
        return false;
    /* With none found, the library looks in its own places. */
    const sasl_callback_t *wanted = *settings_directory ? callbacks : callbacks + 1;
    sasl_set_alloc(sasl_heap_allocate, sasl_heap_allocate_zeroes, sasl_heap_reallocate,
                   sasl_heap_free);
    sasl_set_mutex(new_mutex, lock_mutex, unlock_mutex, sasl_heap_free);
    int result = sasl_server_init(wanted, SERVICE);
    return result == SASL_OK ||
           failed(failure, EX_CONFIG, "-S (--enable-sasl): cannot start SASL: %s; -v may say more",
                  sasl_errstring(result, NULL, NULL));
}

void sasl_close(void)
{
    sasl_server_done();
}

#else

const struct host_sasl sasl_for_host = {0};

bool sasl_open(struct failure *failure)
{
    return failed(failure, EX_USAGE, "-S (--enable-sasl) is not available in this build");
}

void sasl_close(void)
{
}

bool sasl_check_password(struct slice user, struct slice password)
{
    (void)user;
    (void)password;
    return false;
}

#endif
