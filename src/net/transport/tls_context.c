/* Turning the ssl_* options and their files into an OpenSSL context. */
#if HEARTH_TLS

#include "net/transport/tls_context.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "net/transport/tls_heap.h"

/* Only for clients that take no tickets. With a client certificate each is a few KiB. */
#define CACHED_SESSIONS_MAX 512

struct tls {
    struct net_tls_config config; /* its paths point at the copies below */
    char *chain_cert;
    char *key;
    char *ca_cert;

    pthread_mutex_t lock; /* guards `context` */
    SSL_CTX *context;
};

const char *tls_take_reason(void)
{
    unsigned long code = ERR_peek_error();
    ERR_clear_error();
    if (ERR_GET_LIB(code) == ERR_LIB_SYS)
        return strerror(ERR_GET_REASON(code));
    const char *reason = ERR_reason_error_string(code);
    return reason ? reason : "the connection was lost";
}

/* ---- Building a context ---- */

static bool refuse(struct problem *error, const char *option, const char *value)
{
    return problem_set_usage(error, "-o %s: cannot use %s: %s", option, value, tls_take_reason());
}

/* OpenSSL would otherwise ask on the terminal, and hold up a worker. */
static int no_passphrase(char *out, int size, int is_writing, void *owner)
{
    (void)out, (void)size, (void)is_writing, (void)owner;
    return -1;
}

static bool load_identity(SSL_CTX *context, const struct net_tls_config *config,
                          struct problem *error)
{
    const char *key = config->key ? config->key : config->chain_cert;
    int format = config->key_format == NET_TLS_KEY_DER ? SSL_FILETYPE_ASN1 : SSL_FILETYPE_PEM;
    SSL_CTX_set_default_passwd_cb(context, no_passphrase);
    if (SSL_CTX_use_certificate_chain_file(context, config->chain_cert) != 1)
        return refuse(error, "ssl_chain_cert", config->chain_cert);
    if (SSL_CTX_use_PrivateKey_file(context, key, format) != 1 ||
        SSL_CTX_check_private_key(context) != 1)
        return refuse(error, "ssl_key", key);
    return true;
}

/*
 * OpenSSL parses a certificate's extensions on its first use, and if memory is short just then,
 * marks it as invalid for good. So that is done here, and not in some client's handshake.
 */
static void parse_extensions(X509_STORE *store)
{
    STACK_OF(X509_OBJECT) *objects = X509_STORE_get0_objects(store);
    for (int i = 0; i < sk_X509_OBJECT_num(objects); i++) {
        X509 *certificate = X509_OBJECT_get0_X509(sk_X509_OBJECT_value(objects, i));
        if (certificate)
            X509_check_purpose(certificate, -1, 0);
    }
}

static bool load_authorities(SSL_CTX *context, const char *path, struct problem *error)
{
    if (!path)
        return true;
    STACK_OF(X509_NAME) *names = NULL;
    if (SSL_CTX_load_verify_locations(context, path, NULL) != 1 ||
        !(names = SSL_load_client_CA_file(path)))
        return refuse(error, "ssl_ca_cert", path);
    SSL_CTX_set_client_CA_list(context, names);
    parse_extensions(SSL_CTX_get_cert_store(context));
    return true;
}

static size_t record_size(const struct net_tls_config *config)
{
    return MIN(MAX(config->write_buffer_size, KIB), SSL3_RT_MAX_PLAIN_LENGTH);
}

static bool apply_settings(SSL_CTX *context, const struct net_tls_config *config,
                           struct problem *error)
{
    static const int versions[] = {
        [NET_TLS_1_0] = TLS1_VERSION,
        [NET_TLS_1_1] = TLS1_1_VERSION,
        [NET_TLS_1_2] = TLS1_2_VERSION,
        [NET_TLS_1_3] = TLS1_3_VERSION,
    };
    if (SSL_CTX_set_min_proto_version(context, versions[config->min_version]) != 1)
        return refuse(error, "ssl_min_version", "that version");
    if (config->ciphers && SSL_CTX_set_cipher_list(context, config->ciphers) != 1)
        return refuse(error, "ssl_ciphers", config->ciphers);

    /* Requests carry their own lengths, so a close without notice truncates nothing unseen. */
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER |
                                  SSL_MODE_RELEASE_BUFFERS);
    /* Reading ahead takes a record in one system call, not two; the kernel's TLS needs neither. */
    if (config->kernel_tls)
        SSL_CTX_set_options(context, SSL_OP_ENABLE_KTLS);
    else
        SSL_CTX_set_read_ahead(context, 1);
    SSL_CTX_set_max_send_fragment(context, (long)record_size(config));

    if (config->session_cache) {
        SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_SERVER);
        SSL_CTX_sess_set_cache_size(context, CACHED_SESSIONS_MAX);
    } else {
        SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
        SSL_CTX_set_options(context, SSL_OP_NO_TICKET);
        SSL_CTX_set_num_tickets(context, 0);
    }
    return true;
}

bool tls_reload(struct tls *tls, struct problem *error)
{
    ERR_clear_error();
    unsigned failures = tls_heap_failures();
    SSL_CTX *context = SSL_CTX_new(TLS_server_method());
    if (!context)
        return problem_set(error, "cannot set up TLS: %s", tls_take_reason());
    bool is_usable = apply_settings(context, &tls->config, error) &&
                     load_identity(context, &tls->config, error) &&
                     load_authorities(context, tls->config.ca_cert, error);
    /* OpenSSL passes over some failures, and leaves a context that would turn everyone away. */
    if (tls_heap_failures() != failures)
        is_usable = problem_set(error, "cannot set up TLS: out of memory");
    SSL_CTX *unused = context;
    if (is_usable) {
        pthread_mutex_lock(&tls->lock);
        unused = tls->context;
        tls->context = context;
        pthread_mutex_unlock(&tls->lock);
    }
    SSL_CTX_free(unused);
    ERR_clear_error();
    tls_heap_settle();
    return is_usable;
}

/* ---- Opening and closing ---- */

/* A daemon changes its directory before any reload. Links stay, since rotation retargets them. */
static bool anchor(const char **path, char **copy)
{
    if (!*path || **path == '/')
        return true;
    char *directory = get_current_dir_name();
    if (!directory || asprintf(copy, "%s/%s", directory, *path) < 0)
        *copy = NULL;
    free(directory);
    *path = *copy;
    return *copy != NULL;
}

static bool check_settings(const struct net_tls_config *config, struct problem *error)
{
    if (!config->chain_cert)
        return problem_set_usage(error, "-Z needs a certificate: -o ssl_chain_cert=FILE");
    if (config->key_format == NET_TLS_KEY_ENGINE)
        return problem_set_usage(error, "-o ssl_keyformat: the key must be a PEM or DER file");
    return true;
}

struct tls *tls_open(const struct net_tls_config *config, struct problem *error)
{
    if (!check_settings(config, error))
        return NULL;
    if (!tls_heap_is_counted())
        log_warning("-Z: this OpenSSL's memory cannot be counted, so it comes on top of -m");
    struct tls *tls = malloc(sizeof *tls);
    if (tls)
        *tls = (struct tls){.config = *config, .lock = PTHREAD_MUTEX_INITIALIZER};
    if (!tls || !anchor(&tls->config.chain_cert, &tls->chain_cert) ||
        !anchor(&tls->config.key, &tls->key) || !anchor(&tls->config.ca_cert, &tls->ca_cert))
        problem_set(error, "cannot set up TLS: %m");
    else if (tls_reload(tls, error))
        return tls;
    tls_close(tls);
    return NULL;
}

void tls_close(struct tls *tls)
{
    if (!tls)
        return;
    SSL_CTX_free(tls->context);
    pthread_mutex_destroy(&tls->lock);
    free(tls->chain_cert);
    free(tls->key);
    free(tls->ca_cert);
    free(tls);
}

size_t tls_record_size(const struct tls *tls)
{
    return record_size(&tls->config);
}

SSL *tls_new_ssl(struct tls *tls, enum net_tls_verify verify)
{
    static const int modes[] = {
        [NET_TLS_VERIFY_NONE] = SSL_VERIFY_NONE,
        [NET_TLS_VERIFY_REQUEST] = SSL_VERIFY_PEER,
        [NET_TLS_VERIFY_REQUIRE] = SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT,
        [NET_TLS_VERIFY_ONCE] =
            SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT | SSL_VERIFY_CLIENT_ONCE,
    };
    pthread_mutex_lock(&tls->lock);
    SSL *ssl = SSL_new(tls->context);
    pthread_mutex_unlock(&tls->lock);

    /* A session resumes only under the mode that began it, or a lax port would open a strict one.
     */
    const unsigned char realm = (unsigned char)('0' + verify);
    if (!ssl || SSL_set_session_id_context(ssl, &realm, sizeof realm) != 1) {
        SSL_free(ssl);
        return NULL;
    }
    SSL_set_verify(ssl, modes[verify], NULL);
    SSL_set_accept_state(ssl);
    return ssl;
}

#endif
