/* From a command line to settings. This prints nothing, opens no file itself and never exits. */
#pragma once

#include "base/slice.h"
#include "server/options/settings.h"
#include "server/util/failure.h"

/* Fetches the file that --config names, as file_read() does. */
typedef bool settings_reader(const char *path, char *buffer, size_t capacity,
                             struct slice *content);

/* `words` leaves out the program's name. Free the settings whether or not this succeeds. */
bool settings_parse(struct settings *settings, char *const *words, size_t count,
                    settings_reader *read, struct failure *failure);
void settings_free(struct settings *settings);

/* Whether any option names a file by a path that depends on the working directory. */
bool settings_have_relative_path(const struct settings *settings);
