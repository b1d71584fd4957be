/* Reading and writing the header of a datagram. */
#include "net/udp/frame.h"

#include <arpa/inet.h>

#include "base/compiler.h"

enum {
    REQUEST_ID,
    SEQUENCE,
    TOTAL,
    RESERVED,
    FIELDS
};

bool udp_frame_parse(struct slice datagram, uint16_t *request_id, struct slice *payload)
{
    if (datagram.length < UDP_HEADER_SIZE)
        return false;
    uint16_t fields[FIELDS];
    memcpy(fields, slice_take(&datagram, UDP_HEADER_SIZE).data, sizeof fields);
    *request_id = ntohs(fields[REQUEST_ID]);
    *payload = datagram;
    /* Like memcached, ignore the other two fields: some clients leave junk there. */
    return ntohs(fields[TOTAL]) == 1;
}

uint16_t udp_frame_count(struct slice message)
{
    assert(message.length <= UDP_MESSAGE_MAX);
    return (uint16_t)((message.length + UDP_PAYLOAD_MAX - 1) / UDP_PAYLOAD_MAX);
}

struct slice udp_frame_cut(struct slice message, uint16_t request_id, uint16_t sequence,
                           char header[UDP_HEADER_SIZE])
{
    const uint16_t fields[FIELDS] = {
        [REQUEST_ID] = htons(request_id),
        [SEQUENCE] = htons(sequence),
        [TOTAL] = htons(udp_frame_count(message)),
    };
    memcpy(header, fields, sizeof fields);
    slice_take(&message, (size_t)sequence * UDP_PAYLOAD_MAX);
    return slice_take(&message, MIN(message.length, UDP_PAYLOAD_MAX));
}
