/*
 * What a restart must know of the log. Numbers are little-endian.
 *
 *     | version | last generation | log id | stamp | layout | open | segment | ... | XXH3 |
 *     0         4                 8        16      24       32     36
 *
 *     segment   | index | generation | length | bytes read |      4 bytes each; the oldest first
 *
 * `layout` is a hash of the sizes of segments and files. `open` is 1 if the last is not sealed.
 * What is live is not saved: the stubs that are loaded say so, and cannot disagree with it.
 */
#pragma once

#include "flash/log/appender.h"

/* As flash_save() and flash_restore(). `stamp` is new and random. */
void *state_save(struct appender *appender, uint64_t stamp, size_t *length,
                 struct problem *problem);
bool state_restore(struct appender *appender, struct slice state, struct problem *problem);
