/* Passing a request to the host, step by step. */
#pragma once

#include "protocol/core/pass.h"

/*
 * Takes one step of the command whose words are `name`, if not NULL, and those of request->text.
 * A command that has more to do stays in the input, to be parsed and served again by the next pass.
 * Returns false, having written nothing, if the host does not know the command.
 */
bool ask_host(struct pass *pass, const struct request *request, const char *name);
