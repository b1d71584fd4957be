/* Starting a thread. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

/* The name has at most 15 bytes. False, with errno set, on failure. */
bool thread_start(pthread_t *thread, const char *name, void *(*body)(void *), void *argument);
