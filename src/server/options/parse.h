/* From a command line to settings. This prints nothing, reads no file and never exits. */
#pragma once

#include "server/failure.h"
#include "server/options/settings.h"

/* `words` leaves out the program's name. Free the settings whether or not this succeeds. */
bool settings_parse(struct settings *settings, char *const *words, size_t count,
                    struct failure *failure);
void settings_free(struct settings *settings);

/* Whether any option names a file by a path that depends on the working directory. */
bool settings_have_relative_path(const struct settings *settings);
