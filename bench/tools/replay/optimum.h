/* The offline optimum (Belady's): evict the item whose next read is furthest away. */
#pragma once

#include "replay/trace.h"

/* For a cache of so many items. Like the engine, it turns no item away. Ignores sizes and TTLs. */
struct tally optimum_play(const struct trace *trace, uint64_t items);
