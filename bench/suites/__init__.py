"""The table of suites.

A suite is a module with `add_arguments(parser)` and `run(options)`. Its docstring is its help.
"""

from types import ModuleType

from bench.suites import (
    defaults, density, flash, idle, large, latency, misses, mrc, restart, scaling, speed, warm,
)

SUITES: dict[str, ModuleType] = {
    "speed": speed,
    "defaults": defaults,
    "latency": latency,
    "scaling": scaling,
    "density": density,
    "misses": misses,
    "mrc": mrc,
    "large": large,
    "idle": idle,
    "restart": restart,
    "warm": warm,
    "flash": flash,
}
DEFAULT_SUITE = "speed"
