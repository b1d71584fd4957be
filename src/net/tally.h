/* One thread's part of the counters in stats.h. */
#pragma once

#include "base/counter.h"
#include "net/stats.h"

struct net_tally {
#define X(name, help) counter name;
    NET_COUNTERS(X)
#undef X
};
