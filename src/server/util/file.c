/* Reading a small file into a buffer. */
#include "server/util/file.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/portable.h"

static bool read_to_end(int file, char *buffer, size_t capacity, struct slice *content)
{
    *content = (struct slice){buffer, 0};
    while (content->length < capacity) {
        ssize_t got =
            TEMP_FAILURE_RETRY(read(file, buffer + content->length, capacity - content->length));
        if (got <= 0)
            return got == 0;
        content->length += (size_t)got;
    }
    errno = EFBIG;
    return false;
}

bool file_read(const char *path, char *buffer, size_t capacity, struct slice *content)
{
    /* Only the opening is non-blocking: it would wait for ever on a pipe that has no writer. */
    int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file < 0)
        return false;
    bool complete = fcntl(file, F_SETFL, 0) == 0 && read_to_end(file, buffer, capacity, content);
    int error = errno;
    close(file);
    errno = error;
    return complete;
}
