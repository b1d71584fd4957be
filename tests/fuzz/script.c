#include "fuzz/script.h"

/* Past this, escapes stand for themselves. */
#define ACT_MAX (160 * KIB)

static void repeat_last_pair(struct bytes *act, size_t length)
{
    char *pair = bytes_grow(act, length) - 2;
    for (size_t done = 2; done < length + 2; done *= 2)
        memcpy(pair + done, pair, MIN(done, length + 2 - done));
}

void script_take_act(struct slice *script, struct bytes *act)
{
    act->length = 0;
    for (;;) {
        const char *caret = memchr(script->data, '^', script->length);
        size_t plain = caret ? (size_t)(caret - script->data) : script->length;
        bytes_add(act, slice_take(script, plain));
        if (script->length == 0)
            return;

        struct slice escape = slice_take(script, MIN(script->length, 2));
        char letter = escape.data[escape.length - 1];
        if (letter == 'T')
            return;
        if (letter >= 'a' && letter <= 'q' && act->length >= 2 && act->length < ACT_MAX)
            repeat_last_pair(act, (size_t)1 << (letter - 'a'));
        else
            bytes_add(act, escape);
    }
}
