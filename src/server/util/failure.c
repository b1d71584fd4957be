/* Wording a failure. */
#include "server/util/failure.h"

#include <stdarg.h>
#include <stdio.h>

void failure_set(struct failure *failure, int status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(failure->text, sizeof failure->text, format, arguments);
    va_end(arguments);
    failure->status = status;
}
