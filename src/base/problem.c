/* Wording a problem. */
#include "base/problem.h"

#include <stdarg.h>
#include <stdio.h>

bool problem_describe(struct problem *problem, bool usage, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(problem->text, sizeof problem->text, format, arguments);
    va_end(arguments);
    problem->usage = usage;
    return false;
}
