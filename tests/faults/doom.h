/* Which call is to fail. See wrappers.c and libraries.c for the calls that ask. */
#pragma once

#include <stdbool.h>

/* NULL lets every call succeed. */
void doom_choose(const char *fault);

/* Whether this call of the function is the one that was chosen. If so, says it on stdout. */
bool is_doomed(const char *function, unsigned ordinal);

/* Set by a library's hook, for the call that the server makes on the library's behalf. */
extern _Thread_local enum verdict {
    UNDECIDED,
    SPARED,
    DOOMED
} verdict;
