/* Numbers in files, at any alignment. Each put returns the end of what it wrote. */
#pragma once

#include <endian.h>
#include <stdint.h>
#include <string.h>

static inline char *put_le32(void *out, uint32_t number)
{
    number = htole32(number);
    return (char *)memcpy(out, &number, sizeof number) + sizeof number;
}

static inline char *put_le64(void *out, uint64_t number)
{
    number = htole64(number);
    return (char *)memcpy(out, &number, sizeof number) + sizeof number;
}

static inline uint32_t load_le32(const void *bytes)
{
    uint32_t number;
    memcpy(&number, bytes, sizeof number);
    return le32toh(number);
}

static inline uint64_t load_le64(const void *bytes)
{
    uint64_t number;
    memcpy(&number, bytes, sizeof number);
    return le64toh(number);
}
