/* The values of ext_path: FILE:SIZE[:BUCKET], joined by commas. */
#pragma once

#include "base/slice.h"
#include "server/options/settings.h"
#include "server/util/failure.h"

#define FLASH_FILES_MAX 64

struct flash_files {
    unsigned count;
    struct flash_file_spec {
        struct slice path; /* within the settings */
        uint64_t size;
    } all[FLASH_FILES_MAX];
};

bool flash_files_parse(const struct settings *settings, struct flash_files *files,
                       struct failure *failure);
