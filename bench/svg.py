"""Charts as SVG: a canvas with a title, a legend and axis ticks, and the charts drawn on it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape

COLOURS = ["#7a869a", "#e2571e", "#c9d1dc", "#2f7fc1", "#3d9a5f", "#8e5cc0"]
INK = "#24292f"
GRID = "#e4e8ed"
MARGIN = 20
HEADER_HEIGHT = 72  # the title and the legend


def colour(series: int) -> str:
    return COLOURS[series % len(COLOURS)]


def ticks(highest: float) -> list[float]:
    """About five round values, from 0 to `highest` or just beyond."""
    magnitude = 10.0 ** math.floor(math.log10(highest / 5))
    step = next(magnitude * m for m in (1, 2, 5, 10) if highest / (magnitude * m) <= 6)
    return [step * i for i in range(math.ceil(highest / step) + 1)]


class Canvas:
    """It has its own background, so that it reads the same on a dark page."""

    def __init__(self, width: int, height: int, title: str, legend: Iterable[str]) -> None:
        self.width, self.height = width, height
        self.elements: list[str] = []
        self.add("rect", width=width, height=height, fill="white")
        self.add("text", title, x=MARGIN, y=28, font_size=15, font_weight="bold")
        x = MARGIN
        for series, name in enumerate(legend):
            self.add("rect", x=x, y=43, width=12, height=12, fill=colour(series))
            self.add("text", name, x=x + 17, y=53)
            x += 36 + 7 * len(name)

    def add(self, tag: str, text: str = "", **attributes: str | float) -> None:
        """An underscore in an attribute's name stands for a hyphen."""
        written = "".join(
            f' {name.replace("_", "-")}="{value if isinstance(value, str) else round(value, 1)}"'
            for name, value in attributes.items()
        )
        self.elements.append(f"<{tag}{written}>{escape(text)}</{tag}>")

    def render(self) -> str:
        opening = (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {self.width} {self.height}" '
            f'width="{self.width}" font-family="sans-serif" font-size="12" fill="{INK}">'
        )
        return "\n".join([opening, *self.elements, "</svg>\n"])


def ratio_chart(title: str, groups: Mapping[str, Mapping[str, float]]) -> str:
    """Horizontal bars. A group that lacks a series has a gap in its place."""
    bar, gap, left, span = 15, 14, 100, 560
    series_names = list(dict.fromkeys(name for ratios in groups.values() for name in ratios))
    group_height = bar * len(series_names) + gap
    bottom = HEADER_HEIGHT + group_height * len(groups)
    canvas = Canvas(left + span + 60, bottom + 30, title, series_names)

    marks = ticks(max(max(ratios.values()) for ratios in groups.values()))
    scale = span / marks[-1]
    for mark in marks:
        x = left + mark * scale
        canvas.add("line", x1=x, y1=HEADER_HEIGHT, x2=x, y2=bottom, stroke=GRID)
        canvas.add("text", f"{mark:g}×", x=x, y=bottom + 16, text_anchor="middle")

    for row, (group, ratios) in enumerate(groups.items()):
        top = HEADER_HEIGHT + row * group_height
        canvas.add("text", group, x=left - 10, y=top + group_height / 2 + 4, text_anchor="end")
        for name, ratio in ratios.items():
            series = series_names.index(name)
            y, length = top + gap / 2 + series * bar, ratio * scale
            canvas.add("rect", x=left, y=y, width=length, height=bar - 2, fill=colour(series))
            canvas.add("text", f"{ratio:.3g}×", x=left + length + 5, y=y + 11, font_size=11)
    return canvas.render()


Curves = Mapping[str, Sequence[tuple[float, float]]]
PLOT_WIDTH, PLOT_HEIGHT = 170, 140


def _plot(canvas: Canvas, left: int, top: int, curves: Curves) -> None:
    points = [point for curve in curves.values() for point in curve]
    across, up = (ticks(round(max(axis)) or 1) for axis in zip(*points))
    bottom = top + PLOT_HEIGHT

    def place(x: float, y: float) -> tuple[float, float]:
        return left + x / across[-1] * PLOT_WIDTH, bottom - y / up[-1] * PLOT_HEIGHT

    for mark in up:
        _, y = place(0, mark)
        canvas.add("line", x1=left, y1=y, x2=left + PLOT_WIDTH, y2=y, stroke=GRID)
        canvas.add("text", f"{mark:g}%", x=left - 5, y=y + 4, text_anchor="end", font_size=10)
    for mark in across[::1 if len(across) < 6 else 2]:
        x, _ = place(mark, 0)
        canvas.add("text", f"{mark:g}%", x=x, y=bottom + 15, text_anchor="middle", font_size=10)
    for series, curve in reversed(list(enumerate(curves.values()))):
        placed = [place(*point) for point in curve]
        path = " ".join(f"{x:.1f},{y:.1f}" for x, y in placed)
        canvas.add("polyline", points=path, fill="none", stroke=colour(series), stroke_width=2)
        for x, y in placed:
            canvas.add("circle", cx=x, cy=y, r=2.5, fill=colour(series))


def curve_chart(title: str, panels: Sequence[tuple[str, Curves]]) -> str:
    """A small plot for each panel, with both axes in percent."""
    columns, width, height = 4, PLOT_WIDTH + 55, PLOT_HEIGHT + 60
    bottom = HEADER_HEIGHT + math.ceil(len(panels) / columns) * height
    canvas = Canvas(columns * width + 2 * MARGIN, bottom, title, panels[0][1])
    for index, (name, curves) in enumerate(panels):
        row, column = divmod(index, columns)
        left, top = MARGIN + 35 + column * width, HEADER_HEIGHT + 28 + row * height
        canvas.add("text", name, x=left, y=top - 12, font_weight="bold")
        _plot(canvas, left, top, curves)
    return canvas.render()
