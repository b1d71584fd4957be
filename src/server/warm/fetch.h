/* The last stage of a copy: getting the listed items, and putting them into the cache. */
#pragma once

#include "server/warm/job.h"
#include "server/warm/key_list.h"

/* Empties `keys`, which is sorted. Sets `full` if the cache ran out of free memory. */
bool fetch_items(struct warm_job *job, struct key_list *keys, bool *full);
