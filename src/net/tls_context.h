/* What tls_stream.c needs from tls_context.c. Only for builds with TLS. */
#pragma once

#include <openssl/ssl.h>

#include "net/tls.h"

/* A server's side of a connection, with the current certificates. NULL if memory is short. */
SSL *tls_new_ssl(struct tls *tls, enum net_tls_verify verify);

/* The most plain text that one record may carry. */
size_t tls_record_size(const struct tls *tls);

/* Why this thread's last call to OpenSSL failed. Clears its queue of errors. */
const char *tls_take_reason(void);
