/* The first stage of a copy: finding out who the source is. */
#pragma once

#include "server/warm/job.h"

/* Logs in if asked to, refuses this server itself, and fills in the job's source_* fields. */
bool greet_source(struct warm_job *job);
