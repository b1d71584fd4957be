/*
 * The files of -e FILE.
 *
 *     FILE       a complete snapshot. It exists only between a clean stop and the next start
 *     FILE.tmp   the draft: created and locked at start-up, and renamed to FILE once it is written
 *     FILE.bad   the last FILE that could not be used, until a save needs its room
 *
 * The draft's lock is what keeps a second server away, and it ends with the process.
 */
#pragma once

#include <limits.h>

#include "server/util/failure.h"

struct restart_file {
    const char *path;
    int draft;      /* or -1 */
    bool in_memory; /* its file system is tmpfs or ramfs */
    char draft_path[PATH_MAX];
    char aside_path[PATH_MAX];
};

/* Whether FILE could be claimed once no other server has it. Changes nothing. */
bool restart_file_check(const char *path, struct failure *failure);
/* Makes sure that FILE can be written, and by this server alone. */
bool restart_file_claim(struct restart_file *file, const char *path, struct failure *failure);
/* Removes the draft, if it was not committed. */
void restart_file_release(struct restart_file *file);

/* Opens FILE. Returns -1 with errno set: ENOENT if there is none, EPERM if it is another user's. */
int restart_file_open(const struct restart_file *file);
/* Takes FILE's name away, so that not even a power cut lets it be loaded again. */
bool restart_file_use_up(const struct restart_file *file, struct failure *failure);
bool restart_file_set_aside(const struct restart_file *file, struct failure *failure);
/* Removes FILE and FILE.bad, if they exist. */
bool restart_file_discard(const struct restart_file *file, struct failure *failure);

/* Before writing: claims the path again if the draft has been removed since start-up. */
bool restart_file_renew(struct restart_file *file, struct failure *failure);
/* After a call failed: if for want of room, removes FILE.bad. Returns whether to try again. */
bool restart_file_make_room(const struct restart_file *file);
/* Makes the draft durable, and then FILE. Sets errno on failure. */
bool restart_file_commit(struct restart_file *file);
