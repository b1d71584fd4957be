/* Answers the load generator's requests with no cache: a set is dropped, and a get is made up. */
#pragma once

#include <sys/uio.h>

#include "common/dataset.h"

/* The replies to one read: copied bytes, with long fillers spliced in by reference. */
struct answers {
    struct dataset dataset; /* of one size */
    int fd;
    bool broken; /* the peer is gone, or sent what the generator never would */
    size_t part_count;
    struct iovec parts[64];
    char *unlisted; /* the start of the bytes that no part covers yet */
    char *end;
    char bytes[256 * KIB];
};

/* Answers every whole request in `input` on the blocking socket `fd`, and takes them from it. */
bool answer_requests(struct answers *answers, int fd, struct slice *input);
