#include "linearizable/operation.h"

#include <inttypes.h>

#define BASE 0x9e3779b97f4a7c15

struct digest digest_of(struct slice value)
{
    struct digest digest = {0, 1};
    for (size_t i = 0; i < value.length; i++)
        digest = digest_join(digest, (struct digest){(unsigned char)value.data[i], BASE});
    return digest;
}

struct digest digest_join(struct digest first, struct digest second)
{
    return (struct digest){first.hash * second.scale + second.hash, first.scale * second.scale};
}

const char *command_word(enum command command)
{
    static const char *const words[] = {
#define X(name, word) word,
        COMMANDS(X)
#undef X
    };
    return words[command];
}

void operation_print(const struct operation *operation, FILE *out)
{
    static const char *const outcomes[] = {"done", "absent", "declined"};
    fprintf(out,
            "client %u, %" PRId64 " to %" PRId64 " ns, at %" PRId64 " ms: %s %s; value %016" PRIx64
            ", number %" PRIu64 ", cas %" PRIu64 ", flags %u, ttl %d\n",
            operation->client, operation->sent_ns, operation->answered_ns, operation->sent_ms,
            command_word(operation->command), outcomes[operation->outcome], operation->value.hash,
            operation->number, operation->cas, operation->flags, operation->ttl);
}
