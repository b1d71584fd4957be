/* Loading libmicrohttpd and finding its functions. */
#if HEARTH_HTTP

#include "server/http/microhttpd.h"

#include <dlfcn.h>
#include <string.h>

#define LIBRARY_NAME "libmicrohttpd.so.12"

/* ISO C has no conversion from a pointer to data to a pointer to a function. */
static bool find(void *handle, const char *name, void *function_pointer)
{
    void *symbol = dlsym(handle, name);
    memcpy(function_pointer, &symbol, sizeof symbol);
    return symbol != NULL;
}

bool microhttpd_load(struct microhttpd *library, struct failure *failure)
{
    void *handle = dlopen(LIBRARY_NAME, RTLD_NOW | RTLD_LOCAL);
    bool found = handle != NULL;
#define X(name) found = found && find(handle, "MHD_" #name, &library->name);
    MICROHTTPD_FUNCTIONS(X)
#undef X
    return found || failed(failure, EX_UNAVAILABLE, "--http needs libmicrohttpd: %s", dlerror());
}

#endif
