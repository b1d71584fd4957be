/* Reading a small file whole. */
#pragma once

#include "base/slice.h"

/* `content` points into `buffer`. Sets errno on failure: EFBIG if the file fills the buffer. */
bool file_read(const char *path, char *buffer, size_t capacity, struct slice *content);
