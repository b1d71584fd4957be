/*
 * The lines of a --config file, which has the format of Debian's /etc/memcached.conf.
 *
 * Except between quotes, spaces and tabs separate words, and '#' starts a comment. What the words
 * mean is for parse.c.
 */
#pragma once

#include "base/compiler.h"
#include "base/slice.h"

#define CONFIG_FILE_MAX (64 * KIB)
#define CONFIG_WORDS_MAX 128

struct config_line {
    char *words[CONFIG_WORDS_MAX]; /* point into `text` */
    size_t count;
    char text[8 * KIB];
};

/* Removes the first line of `file` and splits it. Returns NULL, or what is wrong with that line. */
const char *config_take_line(struct slice *file, struct config_line *line);
