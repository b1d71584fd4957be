"""Building the server of a commit, once, to measure beside the working tree's."""

import functools
import subprocess
import sys
import tempfile
from pathlib import Path

from bench import machine
from bench.errors import BenchError

PREFIX = "@"
REPOSITORY = Path(__file__).resolve().parent.parent


def is_named(server: str) -> bool:
    """Whether a server's name stands for a commit, as `@HEAD~3` does."""
    return server.startswith(PREFIX)


def _run(program: str, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [machine.program(program), *arguments], stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        text=True, errors="replace",
    )


@functools.cache  # a branch may move while a benchmark runs
def resolve(server: str, repository: Path = REPOSITORY) -> str:
    """The commit's full hash."""
    revision = server.removeprefix(PREFIX)
    if not (repository / ".git").exists():
        raise BenchError(f"{server} needs the history, and {repository} is not a git checkout")
    found = _run("git", "-C", repository, "rev-parse", "--quiet", "--verify", "--end-of-options",
                 f"{revision}^{{commit}}")
    commit = found.stdout.strip()
    if found.returncode != 0 or not commit.isalnum():
        detail = f": {commit}" if found.returncode != 0 and commit else ""
        raise BenchError(f"'{revision}' is not a commit in {repository}{detail}")
    return commit


def _build(commit: str, repository: Path, scratch: Path) -> Path:
    archive, source, build = scratch / "source.tar", scratch / "source", scratch / "build"
    source.mkdir()
    steps: list[tuple[str, list[str | Path]]] = [
        ("git", ["-C", repository, "archive", "--output", archive, commit]),
        ("tar", ["-xf", archive, "-C", source]),
        # Today's compiler may warn about what an old commit's did not.
        ("cmake", ["-S", source, "-B", build, "-G", "Ninja", "-DHEARTH_WERROR=OFF"]),
        ("cmake", ["--build", build, "--target", "hearth"]),
    ]
    for program, arguments in steps:
        if (finished := _run(program, *arguments)).returncode != 0:
            raise BenchError(
                f"cannot build the server of commit {commit[:7]}:\n{finished.stdout[-2000:]}"
            )
    return build / "hearth"


def binary(server: str, build: Path, repository: Path = REPOSITORY) -> Path:
    """It is kept under `build`, and appears there only when it is whole."""
    commit = resolve(server, repository)
    kept = build.resolve() / "commits" / commit / "hearth"
    if not kept.exists():
        print(f"bench: building commit {commit[:7]}, to keep as {kept}", file=sys.stderr)
        kept.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=kept.parent) as scratch:
            _build(commit, repository, Path(scratch)).replace(kept)
    return kept
