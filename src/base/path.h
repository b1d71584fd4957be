/* Questions about a path that change nothing. */
#pragma once

#include <stdbool.h>

/* Whether this user could create a file there, in the place of any other. Sets errno if not. */
bool path_is_replaceable(const char *path);
