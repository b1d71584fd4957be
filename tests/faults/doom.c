#include "faults/doom.h"

#include <stdio.h>
#include <string.h>

static const char *_Atomic doomed;
_Thread_local enum verdict verdict;

void doom_choose(const char *fault)
{
    doomed = fault;
}

bool is_doomed(const char *function, unsigned ordinal)
{
    const char *wanted = doomed;
    if (!wanted)
        return false;
    char name[64];
    snprintf(name, sizeof name, "%s:%u", function, ordinal);
    if (strcmp(wanted, name) != 0)
        return false;
    printf("failing %s\n", name);
    fflush(stdout);
    return true;
}
