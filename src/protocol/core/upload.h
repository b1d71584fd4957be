/*
 * A large value that arrives over several passes, and goes straight into a draft of its item.
 *
 *     READY -> OFFERING -> admitted -> UPLOADING -> READY
 *                       -> aborted, then or later -> SWALLOWING
 */
#pragma once

#include "protocol/core/pass.h"

/* Serves a request whose value is still to come: asks for admission, or acts on the verdict. */
request_server upload_offer;
/* A pass's step while UPLOADING. */
void upload_continue(struct pass *pass);

/* While UPLOADING: the bytes still to come, terminator too. */
size_t upload_missing(const struct session *session);
/* While UPLOADING, between passes: frees the draft, and has the rest of the value swallowed. */
void upload_drop(struct session *session, struct protocol_context *context);
/* A pass's first step after that. */
void upload_report_drop(struct pass *pass);
