/* Parsing a source's reply lines. */
#include "server/warm/replies.h"

#include "base/number.h"
#include "server/util/words.h"

/* No TTL is this long: it is memcached's unsigned way of saying that the time has just run out. */
#define TTL_WRAPPED 4000000000

static bool take_prefix(struct slice *text, struct slice prefix)
{
    if (!slice_starts_with(*text, prefix))
        return false;
    slice_take(text, prefix.length);
    return true;
}

static bool parse_u32(struct slice text, uint32_t max, uint32_t *number)
{
    uint64_t wide;
    if (!parse_u64(text, &wide) || wide > max)
        return false;
    *number = (uint32_t)wide;
    return true;
}

bool reply_parse_stat(struct slice line, struct slice *name, struct slice *value)
{
    if (!take_prefix(&line, SLICE("STAT ")))
        return false;
    *name = word_split(&line, ' ');
    *value = line;
    return true;
}

/* ---- Dumps ---- */

/* Returns -1 for anything but a hexadecimal digit. */
static int hex_value(char digit)
{
    if (digit >= '0' && digit <= '9')
        return digit - '0';
    int letter = digit | 0x20;
    return letter >= 'a' && letter <= 'f' ? letter - 'a' + 10 : -1;
}

static bool decode_key(struct slice text, struct dump_row *row)
{
    size_t length = 0;
    for (size_t i = 0; i < text.length; i++) {
        char byte = text.data[i];
        if (byte == '%') {
            int high = i + 2 < text.length ? hex_value(text.data[++i]) : -1;
            int low = high >= 0 ? hex_value(text.data[++i]) : -1;
            if (low < 0)
                return false;
            byte = (char)(high << 4 | low);
        }
        if (length == CACHE_KEY_MAX)
            return false;
        row->key[length++] = byte;
    }
    row->key_length = length;
    return length > 0;
}

bool reply_parse_row(struct slice line, struct dump_row *row)
{
    if (!take_prefix(&line, SLICE("key=")) || !decode_key(word_split(&line, ' '), row))
        return false;
    bool has_last_use = false;
    row->fetched = false;
    while (line.length > 0) {
        struct slice field = word_split(&line, ' ');
        if (take_prefix(&field, SLICE("la="))) {
            has_last_use = parse_u64(field, &row->last_use);
        } else if (take_prefix(&field, SLICE("fetch="))) {
            row->fetched = word_is(field, "yes");
            if (has_last_use)
                break;
        }
    }
    return has_last_use;
}

/* ---- Meta gets ---- */

static bool parse_ttl(struct slice text, int64_t *ttl)
{
    if (!word_to_integer(text, -1, UINT32_MAX, ttl))
        return false;
    *ttl = *ttl < TTL_WRAPPED ? *ttl : 0;
    return true;
}

bool reply_parse_hit(struct slice line, struct hit *hit)
{
    *hit = (struct hit){0};
    if (!take_prefix(&line, SLICE("VA ")) ||
        !parse_u32(word_split(&line, ' '), CACHE_ITEM_MAX, &hit->value_length))
        return false;

    bool has_flags = false;
    bool has_ttl = false;
    while (line.length > 0) {
        struct slice token = word_split(&line, ' ');
        switch (token.length > 0 ? *slice_take(&token, 1).data : ' ') {
        case 'f':
            has_flags = parse_u32(token, UINT32_MAX, &hit->client_flags);
            break;
        case 't':
            has_ttl = parse_ttl(token, &hit->ttl);
            break;
        case 'k':
            hit->key = token;
            break;
        case 'b':
            hit->binary_key = true;
            break;
        case 'X':
            hit->doubtful = true;
            break;
        case 'Z':
            hit->doubtful |= hit->value_length == 0;
            break;
        default:
            break;
        }
    }
    return has_flags && has_ttl;
}

/* ---- Refusals ---- */

bool reply_is_error(struct slice line)
{
    return slice_starts_with(line, SLICE("ERROR")) ||
           slice_starts_with(line, SLICE("CLIENT_ERROR")) ||
           slice_starts_with(line, SLICE("SERVER_ERROR")) || reply_is_busy(line);
}

bool reply_is_busy(struct slice line)
{
    return slice_starts_with(line, SLICE("BUSY")) || slice_starts_with(line, SLICE("ERROR locked"));
}
