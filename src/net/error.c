/* Wording a net_error. */
#include "net/error.h"

#include <stdarg.h>
#include <stdio.h>

bool net_bad_setting(struct net_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    error->usage = true;
    return false;
}

bool net_failure(struct net_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    error->usage = false;
    return false;
}
