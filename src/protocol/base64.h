/* Base64 with padding, in which the meta protocol and the dumps carry binary keys. */
#pragma once

#include "base/slice.h"

#define BASE64_LENGTH(bytes) (((bytes) + 2) / 3 * 4)

/* Writes BASE64_LENGTH(bytes.length) characters and no terminator. Returns the end. */
char *base64_encode(char *out, struct slice bytes);

/* Writes at most three bytes for every four characters. Returns how many, or 0 for bad text. */
size_t base64_decode(char *out, struct slice text);
