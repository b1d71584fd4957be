/*
 * Reads a fuzzer's input as what a client sends. Escapes let a few bytes reach large values, long
 * lines and expiry:
 *
 *     ^a to ^q    the two bytes before, repeated to make 1, 2, 4 ... 65,536 more
 *     ^T          a pause: the act ends here
 */
#pragma once

#include "support/bytes.h"

/* Removes the next act from `script`, and replaces the contents of `act` with its bytes. */
void script_take_act(struct slice *script, struct bytes *act);
