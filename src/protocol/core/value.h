/*
 * The value of a storage request, in any protocol. It takes one of three ways:
 *
 *     all in the input        stored straight from there
 *     large, still arriving   OFFERING, then UPLOADING into a draft once admitted
 *     refused                 SWALLOWING
 */
#pragma once

#include "protocol/core/pass.h"

/*
 * Finishes parsing a request whose value begins at pass->at. The caller has set its key, `report`,
 * `voids_old_value`, `store`, in which the value has a length but no data, and `serve`, which stays
 * if the value is all there.
 */
request_parser value_parse;
