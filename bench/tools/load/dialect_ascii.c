/* The text and meta protocols. A reply is compared with the exact bytes that it should be. */
#include "base/number.h"
#include "load/dialect.h"

#define CRLF SLICE("\r\n")

/*
 * A comparison in progress. The first step that fails decides the verdict and later ones do
 * nothing, so a reply's shape can be written down without a test after each part.
 */
struct match {
    struct slice rest;
    enum verdict verdict;
    bool failed;
};

static ALWAYS_INLINE bool could_start_with(struct slice input, struct slice bytes)
{
    if (likely(input.length >= bytes.length))
        return memcmp(input.data, bytes.data, bytes.length) == 0;
    return slice_starts_with(bytes, input);
}

static ALWAYS_INLINE void advance(struct match *match, size_t length, bool right)
{
    if (likely(right && match->rest.length >= length)) {
        slice_take(&match->rest, length);
        return;
    }
    match->verdict = right ? VERDICT_INCOMPLETE : VERDICT_WRONG;
    match->failed = true;
}

static ALWAYS_INLINE void expect(struct match *match, struct slice bytes)
{
    if (!match->failed)
        advance(match, bytes.length, could_start_with(match->rest, bytes));
}

static ALWAYS_INLINE void expect_number(struct match *match, uint32_t number)
{
    char digits[U64_DIGITS_MAX];
    const char *end = format_u64(digits, number);
    for (const char *digit = digits; digit < end; digit++)
        expect(match, (struct slice){digit, 1});
}

static ALWAYS_INLINE void expect_value(struct match *match, struct value value)
{
    size_t length = value.stamp.length + value.filler.length;
    if (!match->failed)
        advance(match, length,
                match->rest.length < length || value_matches(value, match->rest.data));
    expect(match, CRLF);
}

static ALWAYS_INLINE enum verdict conclude(const struct match *match, struct slice *input)
{
    *input = match->rest;
    return match->verdict;
}

static ALWAYS_INLINE enum verdict check_stored(struct slice *input, struct slice success)
{
    struct match match = {*input, VERDICT_STORED, false};
    if (likely(could_start_with(*input, success))) {
        expect(&match, success);
        return conclude(&match, input);
    }
    match.verdict = VERDICT_REFUSED;
    expect(&match, SLICE("SERVER_ERROR "));
    if (!match.failed) {
        const char *end = memchr(match.rest.data, '\n', match.rest.length);
        advance(&match, end ? (size_t)(end + 1 - match.rest.data) : SIZE_MAX, true);
    }
    return conclude(&match, input);
}

static char *put_data_block(char *out, struct value value)
{
    return put(put_value(put(out, CRLF), value), CRLF);
}

/* ---- Text ---- */

static char *text_put_get(char *out, const struct operation *get)
{
    if (get->starts_request)
        out = put(out, SLICE("get"));
    out = put(put(out, SLICE(" ")), key_slice(&get->key));
    return get->ends_request ? put(out, CRLF) : out;
}

static char *text_put_set(char *out, const struct operation *set, const struct dataset *dataset)
{
    out = put(put(out, SLICE("set ")), key_slice(&set->key));
    out = format_u64(put(out, SLICE(" 0 ")), set->ttl);
    out = format_u64(put(out, SLICE(" ")), set->value_length);
    return put_data_block(out, value_for(set, dataset));
}

/* A key that is passed over has missed. A value that no key claims stands where END should. */
static enum verdict text_check_get(struct slice *input, const struct operation *get,
                                   const struct dataset *dataset)
{
    struct match match = {*input, VERDICT_HIT, false};
    expect(&match, SLICE("VALUE "));
    expect(&match, key_slice(&get->key));
    if (unlikely(match.verdict == VERDICT_WRONG)) {
        match = (struct match){*input, VERDICT_MISS, false};
    } else {
        expect(&match, SLICE(" 0 "));
        expect_number(&match, get->value_length);
        expect(&match, CRLF);
        expect_value(&match, value_for(get, dataset));
    }
    if (get->ends_request)
        expect(&match, SLICE("END\r\n"));
    return conclude(&match, input);
}

static enum verdict text_check_set(struct slice *input, const struct operation *set)
{
    (void)set;
    return check_stored(input, SLICE("STORED\r\n"));
}

const struct dialect text_dialect = {
    .name = "text",
    .has_multiget = true,
    .put_get = text_put_get,
    .put_set = text_put_set,
    .check_get = text_check_get,
    .check_set = text_check_set,
};

/* ---- Meta ---- */

/* It asks for the client flags, as the other protocols return them unasked. */
static char *meta_put_get(char *out, const struct operation *get)
{
    return put(put(put(out, SLICE("mg ")), key_slice(&get->key)), SLICE(" v f\r\n"));
}

static char *meta_put_set(char *out, const struct operation *set, const struct dataset *dataset)
{
    out = put(put(out, SLICE("ms ")), key_slice(&set->key));
    out = format_u64(put(out, SLICE(" ")), set->value_length);
    out = format_u64(put(out, SLICE(" T")), set->ttl);
    return put_data_block(out, value_for(set, dataset));
}

static enum verdict meta_check_get(struct slice *input, const struct operation *get,
                                   const struct dataset *dataset)
{
    struct match match = {*input, VERDICT_HIT, false};
    if (likely(could_start_with(*input, SLICE("VA ")))) {
        expect(&match, SLICE("VA "));
        expect_number(&match, get->value_length);
        expect(&match, SLICE(" f0\r\n"));
        expect_value(&match, value_for(get, dataset));
    } else {
        match.verdict = VERDICT_MISS;
        expect(&match, SLICE("EN\r\n"));
    }
    return conclude(&match, input);
}

static enum verdict meta_check_set(struct slice *input, const struct operation *set)
{
    (void)set;
    return check_stored(input, SLICE("HD\r\n"));
}

const struct dialect meta_dialect = {
    .name = "meta",
    .put_get = meta_put_get,
    .put_set = meta_put_set,
    .check_get = meta_check_get,
    .check_set = meta_check_set,
};
