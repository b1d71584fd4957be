/*
 * The value of a storage request, in any protocol. It takes one of three ways:
 *
 *     all in the input        stored straight from there
 *     large, still arriving   OFFERING, then UPLOADING into a draft once admitted
 *     refused                 SWALLOWING
 */
#pragma once

#include "protocol/run.h"

/*
 * Finishes parsing a request whose value begins at run->at. The caller has set its key, `report`,
 * `voids_old_value` and `store`, in which the value has a length but no data.
 */
request_parser store_parse_value;

/* A run's step while UPLOADING. */
void store_continue_upload(struct run *run);
/* A run's step after session_upload_abort() has dropped a draft. */
void store_report_abort(struct run *run);
