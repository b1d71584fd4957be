"""The failure that is reported in one line, with no traceback."""


class BenchError(Exception):
    pass
