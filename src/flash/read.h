/* One read of one record. Its caller embeds it in whatever waits for the value. */
#pragma once

#include "base/list.h"
#include "flash/record.h"

enum flash_outcome {
    FLASH_READ_GOOD,
    FLASH_READ_GONE,    /* its segment has been reused: look at the stub again */
    FLASH_READ_DAMAGED, /* the disk has something else there: drop the stub */
    FLASH_READ_FAILED,  /* the disk gave an error: drop the stub */
};

struct flash_read {
    struct flash_place place;
    enum flash_outcome outcome; /* once it is over */
    struct list_node node;      /* the reader's until then */
    void *context;              /* the caller's, to be set once it has started */

    /* The rest is the log's own. */
    char *record; /* within the caller's memory */
    struct flash_transfer {
        char *memory;
        uint64_t position;
        size_t length;
    } transfer;
    struct flash_inbox *inbox;
    int error;
};
