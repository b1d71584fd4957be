/* The fuzz targets. Each takes any bytes, and aborts if the code under test breaks a promise. */
#pragma once

#include "base/slice.h"

void fuzz_text(struct slice input);
void fuzz_binary(struct slice input);
void fuzz_admin(struct slice input);
void fuzz_udp(struct slice input);
void fuzz_options(struct slice input);
void fuzz_passwords(struct slice input);
void fuzz_restart(struct slice input);
void fuzz_flash(struct slice input);
void fuzz_warm(struct slice input);
