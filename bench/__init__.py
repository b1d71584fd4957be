"""Hearth's benchmarks. See README.md here, or `./dev bench --help`."""
