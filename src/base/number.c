/* Formatting long decimal numbers, two digits at a time. */
#include "base/number.h"

#define DECADE(tens) \
    tens "0" tens "1" tens "2" tens "3" tens "4" tens "5" tens "6" tens "7" tens "8" tens "9"

const char digit_pairs[] = DECADE("0") DECADE("1") DECADE("2") DECADE("3") DECADE("4") DECADE("5")
    DECADE("6") DECADE("7") DECADE("8") DECADE("9");

NEVER_INLINE char *format_u64_long(char *out, uint64_t number)
{
    size_t digits = 1;
    for (uint64_t bound = 10; digits < U64_DIGITS_MAX && number >= bound; bound *= 10)
        digits++;
    size_t left = digits;
    for (; left >= 2; left -= 2, number /= 100)
        memcpy(out + left - 2, &digit_pairs[2 * (number % 100)], 2);
    if (left > 0)
        *out = (char)('0' + number);
    return out + digits;
}
