"""The page's charts as data URIs, and its colour scales. No text from the user's data is drawn here."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from kmodes_spark.report.page_text import number, percent

_BLUE, _ORANGE, _GREY, _LINE = "#2f6fad", "#c8570d", "#55606e", "#e1e5ea"
_PIXELS_PER_INCH = 192  # Twice a screen's, so that the charts stay sharp on a dense one.
_LABELLED_BARS_PER_INCH = 2


@dataclass(frozen=True)
class Chart:
    uri: str
    width: int  # In CSS pixels.


def scale(name: str, steps: int) -> list[str]:
    """Steps from the light half of a matplotlib colour map, on which dark text stays readable."""
    return [to_hex(colormaps[name](0.03 + 0.52 * (step / (steps - 1)) ** 1.6)) for step in range(steps)]


def sizes_chart(sizes: Sequence[int], inches: float) -> Chart:
    figure, axes = _figure(inches, "Cluster", "Rows")
    bars = axes.bar(range(len(sizes)), sizes, width=0.8 if len(sizes) <= 100 else 1, color=_BLUE)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5]))
    axes.set_xlim(-0.7, len(sizes) - 0.3)
    if len(sizes) <= inches * _LABELLED_BARS_PER_INCH:
        axes.set_xticks(range(len(sizes)))
        shares = [percent(size / max(sum(sizes), 1)) for size in sizes]
        axes.bar_label(bars, shares, padding=2, fontsize=9, color=_GREY)
        axes.margins(y=0.12)
    return _chart(figure)


def cost_chart(sweep: Sequence[Mapping[str, Any]], chosen: int) -> Chart:
    figure, axes = _figure(4.2, "k", "Cost")
    _curve(axes, sweep, "cost", color=_BLUE, label="Cost")
    _curve(axes, sweep, "lower_bound", color=_ORANGE, label="Lower bound", linestyle="--")
    axes.axvline(chosen, color=_GREY, linestyle=":", label="Chosen k")
    axes.set_ylim(0, max(point["cost"] for point in sweep) * 1.08 or 1)
    axes.legend(frameon=False, fontsize=9)
    return _chart(figure)


def silhouette_chart(sweep: Sequence[Mapping[str, Any]], chosen: int) -> Chart | None:
    values = [point["silhouette"] for point in sweep if point["silhouette"] is not None]
    if not values:
        return None
    figure, axes = _figure(4.2, "k", "Silhouette")
    _curve(axes, sweep, "silhouette", color=_BLUE)
    axes.axvline(chosen, color=_GREY, linestyle=":")
    axes.set_ylim(min(0, *values) * 1.1, max(0.1, *values) * 1.1)
    return _chart(figure)


def _curve(axes: Axes, sweep: Sequence[Mapping[str, Any]], key: str, **style: Any) -> None:
    points = [(point["k"], point[key]) for point in sweep if point[key] is not None]
    if points:
        axes.plot(*zip(*points, strict=True), marker="o", markersize=4 if len(points) < 30 else 0, **style)


def _figure(inches: float, across: str, up: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(inches, 2.8), dpi=_PIXELS_PER_INCH, layout="constrained", facecolor="white")
    axes = figure.add_subplot(facecolor="white")
    axes.set_xlabel(across, color=_GREY, fontsize=10)
    axes.set_ylabel(up, color=_GREY, fontsize=10)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(_GREY)
    axes.tick_params(colors=_GREY, length=0, labelsize=10)
    axes.grid(axis="y", color=_LINE)
    axes.set_axisbelow(True)
    axes.xaxis.set_major_locator(MaxNLocator(int(inches * 2.5), integer=True, steps=[1, 2, 5], min_n_ticks=1))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(round(value, 9))))
    return figure, axes


def _chart(figure: Figure) -> Chart:
    buffer = io.BytesIO()
    FigureCanvasAgg(figure).print_png(buffer, metadata={"Software": None})
    uri = "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
    return Chart(uri, round(figure.get_figwidth() * _PIXELS_PER_INCH / 2))
