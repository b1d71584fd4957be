/*
 * The server's certificates and TLS settings. Any thread may use them. OpenSSL is not initialised
 * before tls_open().
 */
#pragma once

#include "base/problem.h"
#include "net/config.h"

struct tls;

/* NULL on failure, as in a build without TLS. */
struct tls *tls_open(const struct net_tls_config *config, struct problem *error);
/* Reads the files again. Open streams keep what they began with. */
bool tls_reload(struct tls *tls, struct problem *error);
/* Accepts NULL. */
void tls_close(struct tls *tls);

/* ---- For tls_stream.c ---- */

struct ssl_st; /* OpenSSL's SSL */

/* A server's side of a connection, with the current certificates. NULL if memory is short. */
struct ssl_st *tls_new_ssl(struct tls *tls, enum net_tls_verify verify);
/* The most plain text that one record may carry. */
size_t tls_record_size(const struct tls *tls);
/* Why this thread's last call to OpenSSL failed. Clears its queue of errors. */
const char *tls_take_reason(void);
