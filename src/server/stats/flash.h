/* The flash tier's rows, which the other groups include when there is a tier. */
#pragma once

#include "server/stats/stats.h"

stat_group stats_flash_reads; /* in `stats`, among the commands */
stat_group stats_flash_log;   /* in `stats`, near its end */
stat_group stats_flash_own;   /* in `stats hearth` */
