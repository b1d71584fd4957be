"""The machine that is measured: its cores, its memory and its programs."""

import os
import platform
import re
import resource
import shutil
from pathlib import Path

from bench.errors import BenchError

MIB = 1 << 20

# On a machine with one core, they share it.
SERVER_CORE = max(os.sched_getaffinity(0))
GENERATOR_CORE = min(os.sched_getaffinity(0))


def pinned(command: list[str], core: int | None) -> list[str]:
    return command if core is None else ["taskset", "-c", str(core), *command]


def program(name: str | Path) -> str:
    found = shutil.which(str(name))
    if found is None:
        raise BenchError(f"cannot find the program {name}")
    return found


def tool(build: Path, name: str) -> str:
    """The program that is built from bench/tools/NAME."""
    return program(build / "bench" / f"hearth-{name}")


def kilobyte_field(path: str, name: str) -> int:
    """In bytes, a line such as `VmRSS: 12 kB` of a file in /proc."""
    match = re.search(rf"^{name}:\s+(\d+) kB", Path(path).read_text(), re.MULTILINE)
    if match is None:
        raise BenchError(f"{path} has no {name}")
    return int(match[1]) * 1024


def require_memory(needed: int) -> None:
    available = kilobyte_field("/proc/meminfo", "MemAvailable")
    if available < needed:
        raise BenchError(f"this needs {needed // MIB} MiB of memory; {available // MIB} are free")


def require_descriptors(needed: int) -> None:
    """Raises the limit for this process and those that it starts."""
    allowed, ceiling = resource.getrlimit(resource.RLIMIT_NOFILE)
    if ceiling < needed:
        raise BenchError(f"this needs {needed} descriptors; `ulimit -Hn` allows {ceiling}")
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(allowed, needed), ceiling))


def describe() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    processor = model[1] if model else platform.machine()
    kernel = platform.release().split("-")[0]
    return f"{processor}, {len(os.sched_getaffinity(0))} cores, Linux {kernel}"
