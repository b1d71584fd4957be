/* Wording a flash_problem. */
#include "flash/problem.h"

#include <stdarg.h>
#include <stdio.h>

bool flash_fail(struct flash_problem *problem, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(problem->text, sizeof problem->text, format, arguments);
    va_end(arguments);
    return false;
}
