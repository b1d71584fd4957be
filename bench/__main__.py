"""The command line: picks a suite and runs it."""

import argparse
import signal
import sys
from pathlib import Path

from bench import servers
from bench.errors import BenchError
from bench.suites import DEFAULT_SUITE, SUITES


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="./dev bench",
        description="Measures Hearth beside memcached, on loopback, and prints Markdown.",
        epilog=f"The default suite is {DEFAULT_SUITE}. Each suite has its own --help.",
    )
    choices = parser.add_subparsers(metavar="SUITE", required=True)
    for name, suite in SUITES.items():
        about = suite.__doc__ or ""
        options = choices.add_parser(name, help=about.splitlines()[0], description=about)
        options.set_defaults(run=suite.run)
        options.add_argument(
            "--build", type=Path, default=Path(__file__).parent.parent / "build", metavar="DIR",
            help="the build directory (default: build)",
        )
        suite.add_arguments(options)
    return parser


def main(words: list[str]) -> int:
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help")):
        words = [DEFAULT_SUITE, *words]
    options = make_parser().parse_args(words)
    # Unwind as for Ctrl-C, so that no server outlives the benchmark.
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    try:
        servers.build_commits(options)
        options.run(options)
    except (BenchError, OSError) as error:
        print(f"bench: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
