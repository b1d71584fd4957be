#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/compiler.h"
#include "net/udp/frame.h"

static void a_whole_request_gives_its_id_and_payload(void **state)
{
    (void)state;
    uint16_t id;
    struct slice payload;
    assert_true(udp_frame_parse(SLICE("\xab\xcd\0\0\0\1\0\0mn\r\n"), &id, &payload));
    assert_int_equal(id, 0xabcd);
    assert_true(slice_equal(payload, SLICE("mn\r\n")));

    assert_true(udp_frame_parse(SLICE("\0\7\0\5\0\1\xff\xff"), &id, &payload));
    assert_int_equal(payload.length, 0);
}

static void anything_else_is_refused(void **state)
{
    (void)state;
    uint16_t id;
    struct slice payload;
    for (size_t length = 0; length < UDP_HEADER_SIZE; length++)
        assert_false(udp_frame_parse((struct slice){"\0\0\0\0\0\1\0\0", length}, &id, &payload));
    assert_false(udp_frame_parse(SLICE("\0\0\0\0\0\0\0\0mn\r\n"), &id, &payload));
    assert_false(udp_frame_parse(SLICE("\0\0\0\0\0\2\0\0mn\r\n"), &id, &payload));
    assert_false(udp_frame_parse(SLICE("\0\0\0\0\1\0\0\0mn\r\n"), &id, &payload));
}

static void the_datagrams_of_a_message_cover_it_exactly(void **state)
{
    (void)state;
    static const char bytes[4 * UDP_PAYLOAD_MAX];
    for (size_t length = 0; length <= sizeof bytes; length++) {
        struct slice message = {bytes, length};
        uint16_t count = udp_frame_count(message);
        size_t covered = 0;
        for (uint16_t sequence = 0; sequence < count; sequence++) {
            char header[UDP_HEADER_SIZE];
            struct slice part = udp_frame_cut(message, 0x0102, sequence, header);
            const char expected[UDP_HEADER_SIZE] = {1, 2, 0, (char)sequence, 0, (char)count};
            assert_memory_equal(header, expected, sizeof expected);
            assert_ptr_equal(part.data, bytes + covered);
            assert_in_range(part.length, 1, UDP_PAYLOAD_MAX);
            covered += part.length;
        }
        assert_int_equal(covered, length);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_whole_request_gives_its_id_and_payload),
        cmocka_unit_test(anything_else_is_refused),
        cmocka_unit_test(the_datagrams_of_a_message_cover_it_exactly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
