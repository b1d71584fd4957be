#include "support/packets.h"

#include <stdlib.h>

#include "base/log.h"

#define HEADER 24
#define OPAQUE 0x01020304

static void add_number(struct bytes *out, uint64_t number, size_t width)
{
    while (width-- > 0)
        *bytes_grow(out, 1) = (char)(number >> 8 * width);
}

static uint64_t number_at(const char *at, size_t width)
{
    uint64_t number = 0;
    for (size_t i = 0; i < width; i++)
        number = number << 8 | (unsigned char)at[i];
    return number;
}

void packets_add(struct bytes *out, struct test_packet packet)
{
    struct bytes extras = {0};
    for (const char *hex = packet.extras; hex && *hex; hex += *hex == ' ' ? 1 : 2) {
        if (*hex != ' ')
            add_number(&extras, strtoul((char[]){hex[0], hex[1], '\0'}, NULL, 16), 1);
    }
    struct slice key = slice_of(packet.key ? packet.key : "");
    struct slice value = slice_of(packet.value ? packet.value : "");

    add_number(out, 0x80, 1);
    add_number(out, packet.opcode, 1);
    add_number(out, key.length, 2);
    add_number(out, extras.length, 1);
    add_number(out, 0, 3);
    add_number(out, extras.length + key.length + value.length, 4);
    add_number(out, OPAQUE, 4);
    add_number(out, packet.cas, 8);
    bytes_add(out, bytes_slice(&extras));
    bytes_add(out, key);
    bytes_add(out, value);
    bytes_free(&extras);
}

struct bytes packets_describe(struct slice responses)
{
    struct bytes text = {0};
    while (responses.length >= HEADER && number_at(responses.data, 1) == 0x81) {
        const char *header = slice_take(&responses, HEADER).data;
        struct slice body = slice_take(&responses, number_at(header + 8, 4));
        struct slice extras = slice_take(&body, number_at(header + 4, 1));
        struct slice key = slice_take(&body, number_at(header + 2, 2));
        assert(header[5] == 0 && number_at(header + 12, 4) == OPAQUE);

        bytes_printf(&text, "%02x %02x%s", (unsigned)number_at(header + 1, 1),
                     (unsigned)number_at(header + 6, 2), number_at(header + 16, 8) ? " cas" : "");
        for (size_t i = 0; i < extras.length; i++)
            bytes_printf(&text, "%s%02x", i == 0 ? " extras=" : "", (unsigned char)extras.data[i]);
        if (key.length > 0)
            bytes_printf(&text, " key=%s", log_escape(key).text);
        if (body.length > 0)
            bytes_printf(&text, " value=%s", log_escape(body).text);
        bytes_add(&text, SLICE("\n"));
    }
    bytes_add(&text, responses);
    return text;
}
