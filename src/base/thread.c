/* Threads with names, and with small stacks. */
#include "base/thread.h"

#include <errno.h>

#include "base/compiler.h"

/* Too small to be given a huge page, and little to lock with -k. musl's own is too small. */
#define STACK_SIZE MIB

bool thread_start(pthread_t *thread, const char *name, void *(*body)(void *), void *argument)
{
    pthread_attr_t attributes;
    int status = pthread_attr_init(&attributes);
    if (status == 0) {
        pthread_attr_setstacksize(&attributes, STACK_SIZE);
        status = pthread_create(thread, &attributes, body, argument);
        pthread_attr_destroy(&attributes);
    }
    if (status == 0)
        pthread_setname_np(*thread, name);
    errno = status;
    return status == 0;
}
