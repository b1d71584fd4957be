/* Looking over the stalled connections from time to time: steps 2 and 3 in holders.h. */
#pragma once

#include "net/pressure/holders.h"

/* Does nothing before `holders->review_ms`. */
void review_holders(struct holders *holders, const struct loop *loop);
