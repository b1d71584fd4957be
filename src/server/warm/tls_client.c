/* TLS towards a source, through OpenSSL. The server's certificate is always verified. */
#include "server/warm/tls_client.h"

#include <stddef.h>

#if HEARTH_TLS

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

struct tls_client {
    SSL *ssl;
};

static const char *take_reason(void)
{
    unsigned long code = ERR_peek_error();
    const char *reason = ERR_GET_LIB(code) == ERR_LIB_SYS ? strerror(ERR_GET_REASON(code))
                                                          : ERR_reason_error_string(code);
    ERR_clear_error();
    return reason ? reason : "the connection was closed";
}

static bool load_files(SSL_CTX *context, const struct tls_client_config *config,
                       struct failure *failure)
{
    if (!config->ca_cert)
        SSL_CTX_set_default_verify_paths(context);
    else if (SSL_CTX_load_verify_locations(context, config->ca_cert, NULL) != 1)
        return misused(failure, "cannot use the authorities in %s: %s", config->ca_cert,
                       take_reason());
    if (!config->chain_cert)
        return true;

    /* With a passphrase given, even an empty one, OpenSSL does not ask on the terminal. */
    SSL_CTX_set_default_passwd_cb_userdata(context, "");
    if (SSL_CTX_use_certificate_chain_file(context, config->chain_cert) != 1 ||
        SSL_CTX_use_PrivateKey_file(context, config->key ? config->key : config->chain_cert,
                                    config->key_is_der ? SSL_FILETYPE_ASN1 : SSL_FILETYPE_PEM) != 1)
        return misused(failure, "cannot use the certificate %s and its key: %s", config->chain_cert,
                       take_reason());
    return true;
}

static bool expect_name(SSL *ssl, const char *name)
{
    return X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), name) == 1 ||
           (SSL_set1_host(ssl, name) == 1 && SSL_set_tlsext_host_name(ssl, name) == 1);
}

static bool set_up(struct tls_client *tls, SSL_CTX *context, const struct tls_client_config *config,
                   struct failure *failure)
{
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
    SSL_CTX_set_read_ahead(context, 1);
    if (!load_files(context, config, failure))
        return false;
    tls->ssl = SSL_new(context);
    if (!tls->ssl || !expect_name(tls->ssl, config->name))
        return failed(failure, EX_OSERR, "cannot set up TLS: %s", take_reason());
    SSL_set_connect_state(tls->ssl);
    return true;
}

struct tls_client *tls_client_open(const struct tls_client_config *config, struct failure *failure)
{
    struct tls_client *tls = calloc(1, sizeof *tls);
    SSL_CTX *context = SSL_CTX_new(TLS_client_method());
    bool ready = tls && context ? set_up(tls, context, config, failure)
                                : failed(failure, EX_OSERR, "out of memory");
    SSL_CTX_free(context); /* the connection keeps a reference */
    ERR_clear_error();
    if (ready)
        return tls;
    tls_client_close(tls);
    return NULL;
}

void tls_client_close(struct tls_client *tls)
{
    if (tls)
        SSL_free(tls->ssl);
    free(tls);
}

bool tls_client_attach(struct tls_client *tls, int socket)
{
    return SSL_set_fd(tls->ssl, socket) == 1;
}

static ssize_t conclude(const struct tls_client *tls, int result, int *events,
                        struct failure *failure)
{
    if (result > 0)
        return result;
    int error = SSL_get_error(tls->ssl, result);
    if (error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE) {
        *events |= error == SSL_ERROR_WANT_READ ? POLLIN : POLLOUT;
        return 0;
    }
    long verdict = SSL_get_verify_result(tls->ssl);
    if (verdict != X509_V_OK)
        failure_set(failure, EX_UNAVAILABLE,
                    "its certificate is not trusted: %s; see --warm-ca-cert and --warm-tls-name",
                    X509_verify_cert_error_string(verdict));
    else
        failure_set(failure, EX_UNAVAILABLE, "TLS failed: %s", take_reason());
    return -1;
}

ssize_t tls_client_read(struct tls_client *tls, char *out, size_t capacity, int *events,
                        struct failure *failure)
{
    return conclude(tls, SSL_read(tls->ssl, out, (int)capacity), events, failure);
}

ssize_t tls_client_write(struct tls_client *tls, const char *bytes, size_t length, int *events,
                         struct failure *failure)
{
    return conclude(tls, SSL_write(tls->ssl, bytes, (int)length), events, failure);
}

#else

struct tls_client *tls_client_open(const struct tls_client_config *config, struct failure *failure)
{
    (void)config;
    failure_set(failure, EX_USAGE, "TLS is not available in this build");
    return NULL;
}

void tls_client_close(struct tls_client *tls)
{
    (void)tls;
}

bool tls_client_attach(struct tls_client *tls, int socket)
{
    (void)tls, (void)socket;
    return false;
}

ssize_t tls_client_read(struct tls_client *tls, char *out, size_t capacity, int *events,
                        struct failure *failure)
{
    (void)tls, (void)out, (void)capacity, (void)events, (void)failure;
    return -1;
}

ssize_t tls_client_write(struct tls_client *tls, const char *bytes, size_t length, int *events,
                         struct failure *failure)
{
    (void)tls, (void)bytes, (void)length, (void)events, (void)failure;
    return -1;
}

#endif
