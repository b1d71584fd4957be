/* The second stage of a copy: listing the source's keys. */
#pragma once

#include "server/warm/job.h"
#include "server/warm/key_list.h"

/*
 * Reads a whole dump into `keys`, as fast as it comes, so that the source's crawler never waits.
 * With `again`, leaves out the keys that are here already or may not be copied.
 */
bool survey_source(struct warm_job *job, struct key_list *keys, bool again);
