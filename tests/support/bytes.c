#include "support/bytes.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

char *bytes_grow(struct bytes *bytes, size_t length)
{
    if (!bytes->data || bytes->length + length >= bytes->capacity) {
        bytes->capacity = 2 * (bytes->length + length) + 64;
        char *data = realloc(bytes->data, bytes->capacity);
        if (!data)
            abort();
        bytes->data = data;
    }
    bytes->length += length;
    bytes->data[bytes->length] = '\0';
    return bytes->data + bytes->length - length;
}

void bytes_add(struct bytes *bytes, struct slice more)
{
    if (more.length > 0)
        memcpy(bytes_grow(bytes, more.length), more.data, more.length);
}

void bytes_printf(struct bytes *bytes, const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0)
        abort();
    bytes_add(bytes, (struct slice){text, (size_t)length});
    free(text);
}

void bytes_repeat(struct bytes *bytes, const char *text, size_t times)
{
    for (size_t i = 0; i < times; i++)
        bytes_add(bytes, slice_of(text));
}

void bytes_add_pattern(struct bytes *bytes, size_t length)
{
    char *out = bytes_grow(bytes, length);
    for (size_t i = 0; i < length; i++)
        out[i] = (char)('a' + (i + i / 26 + i / 677) % 26);
}

void bytes_free(struct bytes *bytes)
{
    free(bytes->data);
    *bytes = (struct bytes){0};
}
