/* One connection's handshake, reads and writes. */
#if HEARTH_TLS

#include "net/transport/tls_stream.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <string.h>
#include <sys/socket.h>

#include "base/log.h"
#include "net/transport/tls_heap.h"

#define RECORD_MEMORY ((ptrdiff_t)(17 * KIB))

struct tls_stream {
    SSL *ssl;
    size_t record_size;
    ptrdiff_t memory; /* allocated less freed, in calls on its behalf */
    bool has_changed;
    bool is_established;
    bool kernel_encrypts;
    bool has_failed;
    bool has_buffered_input;
    bool must_write_to_read;
};

/* Ends every function that calls OpenSSL. */
static void count_memory(struct tls_stream *stream)
{
    ptrdiff_t change = tls_heap_settle();
    stream->memory += change;
    stream->has_changed |= change != 0;
}

struct tls_stream *tls_stream_open(struct tls *tls, int descriptor, enum net_tls_verify verify)
{
    struct tls_stream *stream = calloc(1, sizeof *stream);
    if (!stream)
        return NULL;
    tls_heap_settle();
    stream->ssl = tls_new_ssl(tls, verify);
    stream->record_size = tls_record_size(tls);
    if (!stream->ssl || SSL_set_fd(stream->ssl, descriptor) != 1) {
        tls_stream_close(stream);
        return NULL;
    }
    count_memory(stream);
    return stream;
}

void tls_stream_close(struct tls_stream *stream)
{
    if (stream->is_established && !stream->has_failed)
        SSL_shutdown(stream->ssl);
    SSL_free(stream->ssl);
    ERR_clear_error();
    count_memory(stream);
    free(stream);
}

bool tls_stream_is_established(const struct tls_stream *stream)
{
    return stream->is_established;
}

size_t tls_stream_memory(const struct tls_stream *stream)
{
    int records =
        stream->is_established ? SSL_has_pending(stream->ssl) + SSL_want_write(stream->ssl) : 0;
    return (size_t)MAX(stream->memory - records * RECORD_MEMORY, 0);
}

bool tls_stream_take_change(struct tls_stream *stream)
{
    bool has_changed = stream->has_changed;
    stream->has_changed = false;
    return has_changed;
}

/* Each failure empties the thread's queue of errors, as SSL_get_error() needs the next time. */
static enum io_status fail(struct tls_stream *stream)
{
    const char *reason = tls_take_reason();
    log_info("connection %d: TLS %s: %s", SSL_get_fd(stream->ssl),
             stream->is_established ? "failed" : "handshake failed", reason);
    stream->has_failed = true;
    return IO_FAILED;
}

/* ---- Reading ---- */

static enum io_status read_status(struct tls_stream *stream, int result)
{
    switch (SSL_get_error(stream->ssl, result)) {
    case SSL_ERROR_WANT_WRITE:
        stream->must_write_to_read = true;
        return IO_BLOCKED;
    case SSL_ERROR_WANT_READ:
        return IO_BLOCKED;
    case SSL_ERROR_ZERO_RETURN:
        return IO_ENDED;
    default:
        return fail(stream);
    }
}

static enum io_status shake_hands(struct tls_stream *stream, struct net_tally *tally)
{
    ERR_clear_error();
    int result = SSL_do_handshake(stream->ssl);
    if (result == 1) {
        stream->is_established = true;
        stream->has_changed = true;
        stream->kernel_encrypts = BIO_get_ktls_send(SSL_get_wbio(stream->ssl));
        counter_add(&tally->ssl_new_sessions, !SSL_session_reused(stream->ssl));
        return IO_DONE;
    }
    enum io_status status = read_status(stream, result);
    /* A health check that connects and says nothing is no error. */
    if (status != IO_BLOCKED && BIO_number_read(SSL_get_rbio(stream->ssl)) > 0)
        counter_add(&tally->ssl_handshake_errors, 1);
    return status;
}

/* Stops short of asking the socket again when OpenSSL holds nothing more: epoll will say. */
static struct io read_records(struct tls_stream *stream, const struct iovec *spans, size_t count)
{
    size_t total = 0;
    for (const struct iovec *span = spans; span < spans + count; span++) {
        for (size_t filled = 0, length; filled < span->iov_len; filled += length) {
            if (total > 0 && !SSL_has_pending(stream->ssl))
                return (struct io){total, IO_DONE};
            if (!SSL_read_ex(stream->ssl, (char *)span->iov_base + filled, span->iov_len - filled,
                             &length))
                return (struct io){total, read_status(stream, 0)};
            total += length;
        }
    }
    stream->has_buffered_input = SSL_has_pending(stream->ssl);
    return (struct io){total, IO_DONE};
}

struct io tls_read(struct tls_stream *stream, const struct iovec *spans, size_t count,
                   struct net_tally *tally)
{
    stream->has_buffered_input = false;
    stream->must_write_to_read = false;
    enum io_status status = stream->is_established ? IO_DONE : shake_hands(stream, tally);
    struct io io = status == IO_DONE ? read_records(stream, spans, count) : (struct io){0, status};
    count_memory(stream);
    if (io.bytes > 0 && io.status == IO_ENDED) {
        /* The next read reports the end, once these bytes have been served. */
        stream->has_buffered_input = true;
        io.status = IO_DONE;
    }
    return io;
}

bool tls_has_buffered_input(const struct tls_stream *stream)
{
    return stream->has_buffered_input;
}

bool tls_must_write_to_read(const struct tls_stream *stream)
{
    return stream->must_write_to_read;
}

/* ---- Writing ---- */

/* Copies the bytes of `spans` from `skip` on, as far as they fit. Returns how many. */
static size_t gather(char *out, size_t capacity, const struct iovec *spans, size_t count,
                     size_t skip)
{
    size_t length = 0;
    for (size_t i = 0; i < count && length < capacity; i++) {
        size_t skipped = MIN(skip, spans[i].iov_len);
        size_t taken = MIN(spans[i].iov_len - skipped, capacity - length);
        memcpy(out + length, (const char *)spans[i].iov_base + skipped, taken);
        skip -= skipped;
        length += taken;
    }
    return length;
}

/* OpenSSL wants a blocked record offered again, which the caller's next write does by itself. */
static struct io write_through_openssl(struct tls_stream *stream, const char *bytes, size_t length)
{
    size_t written;
    if (SSL_write_ex(stream->ssl, bytes, length, &written))
        return (struct io){written, IO_DONE};
    bool is_full = SSL_get_error(stream->ssl, 0) == SSL_ERROR_WANT_WRITE;
    return (struct io){0, is_full ? IO_BLOCKED : fail(stream)};
}

/*
 * Once the kernel encrypts, OpenSSL makes no copy. It would keep the address of a blocked record,
 * and later send whatever lay there: another client's reply. So it is never shown one.
 */
static struct io write_through_kernel(struct tls_stream *stream, const char *bytes, size_t length)
{
    ssize_t sent = send(SSL_get_fd(stream->ssl), bytes, length, MSG_NOSIGNAL);
    if (sent >= 0)
        return (struct io){(size_t)sent, (size_t)sent == length ? IO_DONE : IO_BLOCKED};
    stream->has_failed = errno != EAGAIN && errno != EINTR;
    return (struct io){0, stream->has_failed ? IO_FAILED : IO_BLOCKED};
}

struct io tls_write(struct tls_stream *stream, const struct iovec *spans, size_t count)
{
    char record[SSL3_RT_MAX_PLAIN_LENGTH];
    size_t total = spans_length(spans, count);
    struct io all = {0, stream->has_failed ? IO_FAILED : IO_DONE};
    while (all.bytes < total && all.status == IO_DONE) {
        const char *bytes = count == 1 ? (const char *)spans->iov_base + all.bytes : record;
        size_t length = count == 1 ? MIN(total - all.bytes, stream->record_size)
                                   : gather(record, stream->record_size, spans, count, all.bytes);
        struct io io = stream->kernel_encrypts ? write_through_kernel(stream, bytes, length)
                                               : write_through_openssl(stream, bytes, length);
        all = (struct io){all.bytes + io.bytes, io.status};
    }
    count_memory(stream);
    return all;
}

#endif
