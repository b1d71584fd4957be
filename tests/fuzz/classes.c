/*
 * Laying out the chunk sizes is slow under the sanitizers, and depends only on the arguments. So
 * the linker sends the calls here, and a cache that is set up like the last one gets a copy.
 */
#include "cache/memory/classes.h"

__typeof__(classes_init) __real_classes_init, __wrap_classes_init;

void __wrap_classes_init(struct classes *classes, double growth_factor, unsigned room_min)
{
    /* No lock: only the fuzzer's thread opens caches. */
    static struct {
        bool is_set;
        double growth_factor;
        unsigned room_min;
        struct classes classes;
    } last;

    if (!last.is_set || growth_factor != last.growth_factor || room_min != last.room_min) {
        __real_classes_init(&last.classes, growth_factor, room_min);
        last.is_set = true;
        last.growth_factor = growth_factor;
        last.room_min = room_min;
    }
    *classes = last.classes;
}
