/*
 * A log of values on disk, for a cache that keeps only their keys in memory. It has no index and
 * knows nothing of items: its owner keeps each record's place, in a stub where the value was.
 *
 *     flash_append() -> write buffers -> writer thread -> | segment | segment | segment | ...
 *                            |                                 |           |
 *     flash_read_start() <---+------- io_uring, or threads <---+           +--> flash_sweep_*()
 *
 * Records are appended to one segment at a time. A segment is reused as soon as all its records are
 * released. When none is left, a sweep empties one: the owner has some of its records rewritten,
 * and the rest are lost. Each use of a segment has a new generation, which is part of every place,
 * so nobody has to be told of a loss: flash_is_live() says so.
 *
 *     who                          calls                               and may wait for the disk
 *     one thread at a time         flash_append(), flash_sweep_*()     yes
 *     each event loop              its own flash_reader                no
 *     anyone, under any lock       flash_is_live(), flash_release()    no
 *
 * A cache uses it so:
 *
 *     to free memory     Append a cold item's value, with no lock held. If the item is unchanged
 *                        afterwards, swap it for a stub; if not, release the place.
 *     to look up a key   A stub whose place is not live is absent, like an expired item.
 *     to use a value     Start its read, and set the request aside. When the read is over, run the
 *                        request again from the lookup, and use the value if the stub still has
 *                        that place. So no lock is held across a read, and no value is stale.
 *
 * The headers beside this one are public too. Each folder includes only those below it here:
 *
 *     read/    reads that overlap, and end in an event loop
 *     log/     records, segments, write buffers, sweeps, and the state that a restart needs
 *     disk/    the files, as one range of positions
 */
#pragma once

#include "base/problem.h"
#include "flash/config.h"
#include "flash/read.h"
#include "flash/record.h"
#include "flash/stats.h"

struct flash;

/*
 * ---- Its life ----
 *
 *     flash_open()       claims and locks the files; starts no thread, so the caller may fork
 *     flash_restore()    for a warm restart only; then flash_retain() for each stub that is loaded
 *     flash_start()
 *     flash_save()       for a warm restart only
 *     flash_close()
 */

/* The paths in `config` must outlive the result. NULL on failure. */
struct flash *flash_open(const struct flash_config *config, struct problem *problem);
/*
 * Takes up the log that `state` describes, with no record live as yet. False if the files are not
 * as that save left them, which is so once they have been started again; the log then stays empty.
 */
bool flash_restore(struct flash *flash, struct slice state, struct problem *problem);
bool flash_start(struct flash *flash, struct problem *problem);
/*
 * Puts everything on the disk, and describes the log in 16 bytes for each segment, to be stored
 * with the stubs and freed. Nothing may be appended afterwards. NULL on failure.
 */
void *flash_save(struct flash *flash, size_t *length, struct problem *problem);
/* Waits for the reads that the disk has in hand, and forgets the others. Accepts NULL. */
void flash_close(struct flash *flash);

/* The most that it keeps resident, for the owner to count against its limit. */
size_t flash_memory(const struct flash *flash);

/* ---- Places. Release each once, live or not, when its stub goes or is given another. ---- */

bool flash_is_live(const struct flash *flash, struct flash_place place);
void flash_release(struct flash *flash, struct flash_place place);
/*
 * Undoes a release, or revives a restored place, unless its segment is gone or going. So a value
 * that was brought back into memory can leave again without a write.
 */
bool flash_retain(struct flash *flash, struct flash_place place);

struct flash_address flash_address_of(const struct flash *flash, struct flash_place place);
size_t flash_value_length(struct flash_place place, size_t key_length);

/* ---- Writing ---- */

/*
 * Copies the record, which can be read at once. Waits up to `patience_ms` for each write buffer
 * that it needs. With no patience, a record must fit in the buffers that are free.
 */
enum flash_status flash_append(struct flash *flash, const struct flash_record *record,
                               unsigned patience_ms, struct flash_place *place);

/*
 * A sweep, which answers FLASH_FULL. Nothing is appended until it ends.
 *
 *     keep = flash_sweep_begin(flash);
 *     while (flash_sweep_next(flash, &entry))
 *         if (entry.key's stub has entry.place, and `keep` says so)
 *             if (flash_sweep_rewrite(flash, patience_ms, &place) == FLASH_OK)
 *                 give the stub the new place, if it still has the old, and release the other;
 *     flash_sweep_end(flash);
 *
 * Rewriting is held to half of what is appended, over time.
 */
enum flash_keep flash_sweep_begin(struct flash *flash);
/* Finds released records too, and passes over what is damaged. The key lasts until the next call.
 */
bool flash_sweep_next(struct flash *flash, struct flash_entry *entry);
/* Copies the last entry's record to the end of the log. FLASH_FULL if the sweep may keep no more.
 */
enum flash_status flash_sweep_rewrite(struct flash *flash, unsigned patience_ms,
                                      struct flash_place *place);
void flash_sweep_end(struct flash *flash);

/*
 * ---- Reading ----
 *
 * Start a batch's reads, submit them together, and serve others meanwhile. When the reader's
 * descriptor is readable, collect. A read cannot be cancelled: its memory is in use until then.
 */

struct flash_reader;

/* One of the `readers` in the settings, once started. */
struct flash_reader *flash_reader_at(struct flash *flash, unsigned index);
int flash_reader_descriptor(const struct flash_reader *reader);

/* How much memory a read of that place needs. It may have any alignment. */
size_t flash_read_size(const struct flash *flash, struct flash_place place);
/* Returns true if the read is over already, and so will not be collected. */
bool flash_read_start(struct flash_reader *reader, struct flash_read *read,
                      struct flash_place place, void *memory);
void flash_reader_submit(struct flash_reader *reader);
/* Appends the reads that are over, if any, to `finished`. */
void flash_reader_collect(struct flash_reader *reader, struct list *finished);

/* The only way to a value: false unless the read is good, and is of that key and that CAS. */
bool flash_read_value(const struct flash_read *read, struct slice key, uint64_t cas,
                      struct slice *value);

/* ---- Statistics, for any thread, once started ---- */

void flash_stats(struct flash *flash, struct flash_stats *stats);
struct flash_segment_stats flash_segment_stats(const struct flash *flash, uint32_t index);
