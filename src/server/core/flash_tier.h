/* From the ext_* options to a log that the cache can use. */
#pragma once

#include "cache/tier.h"
#include "server/options/flash_files.h"

/* The paths, which must outlive the cache. */
struct flash_tier {
    struct flash_file files[FLASH_FILES_MAX];
    unsigned count;
};

/* These do nothing without ext_path. */

/* Claims the files, as the present user, and attaches the log. Starts no thread. */
bool flash_tier_open(struct flash_tier *tier, const struct settings *settings, struct cache *cache,
                     struct failure *failure);
/* Whether the present user could have those files. Changes none. */
bool flash_tier_check(const struct settings *settings, struct failure *failure);
bool flash_tier_start(struct cache *cache, struct failure *failure);
void flash_tier_close(struct flash_tier *tier);
