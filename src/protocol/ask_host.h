/* Passing a request to the host, step by step. */
#pragma once

#include "protocol/run.h"

/*
 * Takes one step of the command whose words are `name`, if not NULL, and those of request->text.
 * A command that has more to do stays in the input, to be parsed and served again by the next run.
 * Returns false, having written nothing, if the host does not know the command.
 */
bool ask_host(struct run *run, const struct request *request, const char *name);
