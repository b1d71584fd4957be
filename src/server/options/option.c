/* Formatting the text that options are described in. */
#include "server/options/option.h"

#include <stdarg.h>
#include <stdio.h>

struct option_text option_format(const char *format, ...)
{
    struct option_text result;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(result.text, sizeof result.text, format, arguments);
    va_end(arguments);
    return result;
}
