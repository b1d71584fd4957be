#include "traffic/cores.h"

#include <assert.h>
#include <pthread.h>
#include <sched.h>

#include "common/fail.h"

static cpu_set_t nth_core(size_t n)
{
    cpu_set_t allowed, chosen;
    if (sched_getaffinity(0, sizeof(allowed), &allowed) != 0)
        fail_errno("list the cores");
    n %= (size_t)CPU_COUNT(&allowed);
    size_t core = 0;
    while (!CPU_ISSET(core, &allowed) || n-- > 0)
        core++;
    CPU_ZERO(&chosen);
    CPU_SET(core, &chosen);
    return chosen;
}

void run_on_cores(void *(*function)(void *), void *arguments, size_t argument_size, size_t count)
{
    pthread_t threads[THREADS_MAX];
    assert(count <= THREADS_MAX);
    for (size_t i = 0; i < count; i++) {
        cpu_set_t core = nth_core(i);
        pthread_attr_t attributes;
        if (pthread_attr_init(&attributes) != 0 ||
            pthread_attr_setaffinity_np(&attributes, sizeof(core), &core) != 0 ||
            pthread_create(&threads[i], &attributes, function,
                           (char *)arguments + i * argument_size))
            fail("cannot start a thread");
        pthread_attr_destroy(&attributes);
    }
    for (size_t i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
}
