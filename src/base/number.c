#include "base/number.h"

#include "base/compiler.h"

NEVER_INLINE char *format_u64_long(char *out, uint64_t number)
{
    size_t digits = 1;
    for (uint64_t bound = 10; digits < U64_DIGITS_MAX && number >= bound; bound *= 10)
        digits++;
    for (size_t i = digits; i-- > 0; number /= 10)
        out[i] = (char)('0' + number % 10);
    return out + digits;
}
