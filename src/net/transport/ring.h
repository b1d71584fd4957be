/*
 * Many reads, or many writes, for the price of one system call, through io_uring.
 *
 * None of them may block, so all are over when the call returns. The kernel keeps no pointer to a
 * buffer and no claim on a socket, and epoll remains the only thing that a worker waits for.
 */
#pragma once

#include <stdbool.h>

#include "net/transport/io.h"

#define RING_TRANSFERS_MAX 16

struct ring;

/* NULL if the build, the kernel or its policy has no io_uring. Takes one descriptor. */
struct ring *ring_open(void);
void ring_close(struct ring *ring);

enum direction {
    READING,
    WRITING
};

struct transfer {
    int descriptor;
    struct iovec *spans;
    size_t count;
    ssize_t result; /* bytes, or minus an errno */
};

/* Returns how many of the first transfers it has done. After any shortfall it does no more. */
size_t ring_transfer(struct ring *ring, enum direction direction, struct transfer *transfers,
                     size_t count);
