/* Running threads side by side, each on a core of its own. */
#pragma once

#include <stddef.h>

#define THREADS_MAX 256

/*
 * Calls `function` in `count` threads, with each element of an array in turn, and waits for them.
 * The nth thread keeps to the nth of the cores that this process may use, wrapping round.
 */
void run_on_cores(void *(*function)(void *), void *arguments, size_t argument_size, size_t count);
