/* Taking memory back from stalled connections: steps 3 and 4 in holders.h. */
#pragma once

#include "net/pressure/holders.h"

/* Step 3: asks every worker for its part of the demand. Each then meets it as far as it can. */
void reclaim_demand(const struct shared *shared, enum quota_share share, struct demand demand);
void reclaim_meet(struct holders *holders, int64_t now_ms, enum quota_share share,
                  struct demand demand);

/* Step 4, for one of the connection's buffers. Fails the connection if the system has no memory. */
bool reclaim_for_buffer(struct holders *holders, struct connection *connection,
                        struct buffer *buffer, size_t length);
/* Step 4, for the values in the connection's new backlog. */
void reclaim_for_loans(struct holders *holders, const struct connection *connection);

void reclaim_close(struct connection *connection);
