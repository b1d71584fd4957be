/* Reading the memory limit from the cgroup's files. */
#include "server/process/cgroup.h"

#include <limits.h>
#include <stdio.h>

#include "base/compiler.h"
#include "base/number.h"
#include "server/util/file.h"
#include "server/util/words.h"

/* A file that is absent, or says "max", sets no limit. */
static uint64_t read_limit(const char *path)
{
    char buffer[32];
    struct slice text;
    uint64_t limit;
    if (file_read(path, buffer, sizeof buffer, &text) && parse_u64(word_split(&text, '\n'), &limit))
        return limit;
    return UINT64_MAX;
}

/* A container sees its own group at the root, whatever its path says: so go all the way up. */
static uint64_t lowest_limit(const char *mount, const char *hierarchy, struct slice group,
                             const char *file)
{
    uint64_t lowest = UINT64_MAX;
    for (;;) {
        char path[PATH_MAX];
        if (snprintf(path, sizeof path, "%s%s%.*s/%s", mount, hierarchy, (int)group.length,
                     group.data, file) < (int)sizeof path) {
            uint64_t limit = read_limit(path);
            lowest = MIN(lowest, limit);
        }
        const char *slash = memrchr(group.data, '/', group.length);
        if (!slash)
            return lowest;
        group.length = (size_t)(slash - group.data);
    }
}

uint64_t cgroup_memory_limit(const char *membership, const char *mount)
{
    char buffer[8 * KIB];
    struct slice lines;
    if (!file_read(membership, buffer, sizeof buffer, &lines))
        return UINT64_MAX;

    /* Each line is "number:controllers:path". Version 2 names no controller. */
    uint64_t limit = UINT64_MAX;
    while (lines.length > 0) {
        struct slice line = word_split(&lines, '\n');
        word_split(&line, ':');
        struct slice controllers = word_split(&line, ':');
        if (word_is(controllers, "memory"))
            return lowest_limit(mount, "/memory", line, "memory.limit_in_bytes");
        if (controllers.length == 0)
            limit = lowest_limit(mount, "", line, "memory.max");
    }
    return limit;
}
