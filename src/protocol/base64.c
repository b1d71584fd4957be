/* Encoding and decoding base64. */
#include "protocol/base64.h"

#include <stdint.h>

#include "base/compiler.h"

static const char alphabet[64] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

char *base64_encode(char *out, struct slice bytes)
{
    while (bytes.length > 0) {
        struct slice group = slice_take(&bytes, MIN(bytes.length, 3));
        uint32_t bits = 0;
        for (size_t i = 0; i < group.length; i++)
            bits |= (uint32_t)(unsigned char)group.data[i] << (16 - 8 * i);
        for (size_t i = 0; i < 4; i++)
            *out++ = i <= group.length ? alphabet[bits >> (18 - 6 * i) & 63] : '=';
    }
    return out;
}

size_t base64_decode(char *out, struct slice text)
{
    if (text.length == 0 || text.length % 4 != 0)
        return 0;
    for (int padding = 0; padding < 2 && text.data[text.length - 1] == '='; padding++)
        text.length--;

    size_t length = 0;
    uint32_t bits = 0;
    unsigned bit_count = 0;
    for (size_t i = 0; i < text.length; i++) {
        const char *digit = memchr(alphabet, text.data[i], sizeof alphabet);
        if (!digit)
            return 0;
        bits = bits << 6 | (uint32_t)(digit - alphabet);
        bit_count += 6;
        if (bit_count >= 8) {
            bit_count -= 8;
            out[length++] = (char)(bits >> bit_count);
        }
    }
    return length;
}
