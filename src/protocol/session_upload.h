/*
 * How the network admits a large value, and reads it straight into the cache.
 *
 * A pass stops with WANTS_UPLOAD at a request whose value is above SESSION_VALUE_MAX, within the
 * item size limit, and not wholly in the input. The request stays unconsumed, and each pass stops
 * there again, until the upload is admitted or aborted or the input does hold all of it.
 * Call these outside a batch.
 */
#pragma once

#include <sys/uio.h>

#include "protocol/core/state.h"

/* While OFFERING or UPLOADING: the value's length. */
size_t session_upload_size(const struct session *session);
/* Likewise: the bytes that no pass had seen and no advance had counted, terminator too. */
size_t session_upload_missing(const struct session *session);

/* The next pass opens a draft and moves input into it, or refuses the value if it cannot. */
void session_upload_admit(struct session *session);
/* Frees the draft, if any. The next pass says "out of memory"; the rest of the value is skipped. */
void session_upload_abort(struct session *session, struct protocol_context *context);

/*
 * While UPLOADING, and with no input left over, the value may be read straight into these spans.
 * There are none once only the terminator is missing: that comes as input. Advance, then run.
 */
size_t session_upload_spans(const struct session *session, const struct protocol_context *context,
                            struct iovec *spans, size_t capacity);
void session_upload_advance(struct session *session, struct protocol_context *context,
                            size_t length);
/* Says that the draft, if there is one, now waits for the client: see cache_hold_park(). */
void session_upload_park(struct session *session, struct protocol_context *context);
