"""Asks a server on loopback for its pages."""

import contextlib
import http.client
from typing import Any

from harness import HOST, TIMEOUT


def fetch(port: int, path: str, method: str = "GET", authorization: str | None = None) -> Any:
    """The response, with its body as `text`."""
    headers = {"Authorization": authorization} if authorization else {}
    with contextlib.closing(http.client.HTTPConnection(HOST, port, timeout=TIMEOUT)) as connection:
        connection.request(method, path, headers=headers)
        response: Any = connection.getresponse()
        response.text = response.read().decode()
        return response


def metrics(port: int) -> dict[str, float]:
    lines = fetch(port, "/metrics").text.splitlines()
    return {name: float(value) for name, value in
            (line.rsplit(" ", 1) for line in lines if not line.startswith("#"))}
