/* The client's end of one TLS connection, on a socket that does not block. */
#pragma once

#include <stddef.h>
#include <sys/types.h>

#include "server/util/failure.h"

struct tls_client_config {
    const char *name;    /* that the server's certificate must bear: a host name or an address */
    const char *ca_cert; /* the authorities to trust, or NULL for the system's */
    /* For a server that asks for a certificate. Without `chain_cert` none is given. */
    const char *chain_cert;
    const char *key;
    bool key_is_der;
};

struct tls_client;

/* Reads the files. Returns NULL on failure. */
struct tls_client *tls_client_open(const struct tls_client_config *config, struct failure *failure);
/* Accepts NULL. Leaves the socket open. */
void tls_client_close(struct tls_client *tls);

bool tls_client_attach(struct tls_client *tls, int socket);

/*
 * These carry out the handshake first. They return how many bytes they moved; or 0, having added
 * to `events` what to poll for; or -1 on failure. A write must be repeated with the same first
 * bytes.
 */
ssize_t tls_client_read(struct tls_client *tls, char *out, size_t capacity, int *events,
                        struct failure *failure);
ssize_t tls_client_write(struct tls_client *tls, const char *bytes, size_t length, int *events,
                         struct failure *failure);
