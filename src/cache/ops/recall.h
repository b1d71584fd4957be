/*
 * Getting at the value of a stub. Both functions are called under op_lock(), which they may drop
 * for a while. So they update `*found` to the key's live item, which may by then be none.
 * They return OK, DEFERRED or NO_MEMORY.
 */
#pragma once

#include "cache/ops/key_op.h"

/* Brings the value back into memory. After OK, `*found` is no stub. */
enum cache_status recall(struct key_op *op, struct chunk *found);

/*
 * Finds the value for one reader. If `*found` is still a stub after OK, `*value` is that, or is
 * NULL for a value in pieces, which the worker then holds as its `copy`. A read that is no use
 * leaves no trace on the stub.
 */
enum cache_status recall_for_read(struct key_op *op, bool is_use, struct chunk *found,
                                  const char **value);
