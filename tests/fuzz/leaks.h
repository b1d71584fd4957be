/* The integrity check allows for items that are held, so it cannot tell a leaked reference. */
#pragma once

struct cache;

/* Aborts unless every reference is the index's. For a cache with no open batch, loan or draft. */
void require_no_leaked_reference(const struct cache *cache);
