"""The table of suites.

A suite is a module with `add_arguments(parser)` and `run(options)`. Its docstring is its help.
"""

from types import ModuleType

from bench.suites import speed

SUITES: dict[str, ModuleType] = {
    "speed": speed,
}
DEFAULT_SUITE = "speed"
