/* How far apart two cores are. Whatever threads share, they pay this for. */
#pragma once

/* The nanoseconds that it takes one core to see the other's write to a line that both use. */
double distance_between_cores(void);
