/*
 * How the host's commands reply, in the text or the binary protocol as the client asked.
 *
 * Each step may write ANSWER_STEP_MAX bytes without asking. A longer reply goes row by row:
 *
 *     for (; call->progress->position < rows; call->progress->position++) {
 *         if (!answer_has_room(call, ANSWER_LINE_MAX))
 *             return HOST_AGAIN;
 *         answer_stat_u64(call, ...);
 *     }
 *     answer_end(call);
 *     return HOST_DONE;
 */
#pragma once

#include "protocol/host.h"

#define ANSWER_STEP_MAX (12 * KIB)
/* No call below writes more, framing included: longer text is cut. */
#define ANSWER_LINE_MAX KIB

/* Whether `length` more bytes fit, and answer_end() after them. Safe in a cache_visitor. */
bool answer_has_room(const struct host_call *call, size_t length);

/* If the last word is "noreply", removes it and silences the call. */
void answer_take_noreply(struct host_call *call);

/* "STAT name value", or a stat packet. */
PRINTF_LIKE(3, 4)
void answer_stat(struct host_call *call, const char *name, const char *format, ...);
void answer_stat_u64(struct host_call *call, const char *name, uint64_t value);

/* Text as it is, line end included, such as a row of a dump. In binary, the stat "detailed". */
PRINTF_LIKE(2, 3) void answer_text(struct host_call *call, const char *format, ...);

/* A reply ends with one of these. Each adds the line end. */

/* "END", or the empty packet that ends stats. */
void answer_end(struct host_call *call);
/* A line such as "OK" or "RESET", or that same packet. */
PRINTF_LIKE(2, 3) void answer_done(struct host_call *call, const char *format, ...);
/* A line such as "CLIENT_ERROR ...", or the status "Not found". */
PRINTF_LIKE(2, 3) void answer_error(struct host_call *call, const char *format, ...);
