"""A self-contained HTML page of figures and tables."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import jinja2
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from sampling_planner.io.text import write_text

DOTS_PER_INCH = 130  # sharp on a usual screen, with a report of about a megabyte
PADDING_INCHES = 0.1


def _tight_box(figure: Figure) -> Any:
    """For "tight", Matplotlib draws the figure once more, which only a layout engine needs."""
    if figure.get_layout_engine():
        return "tight"
    figure.set_dpi(DOTS_PER_INCH)
    renderer = FigureCanvasAgg(figure).get_renderer()  # type: ignore[no-untyped-call]
    return figure.get_tightbbox(renderer).padded(PADDING_INCHES)


@dataclass(frozen=True)
class Panel:
    """The figure that holds the axes, under a heading and a caption."""

    title: str
    caption: str
    axes: Axes

    @property
    def source(self) -> str:
        """The image as a data URL."""
        image = io.BytesIO()
        figure = cast(Figure, self.axes.figure)
        figure.savefig(image, format="png", dpi=DOTS_PER_INCH, bbox_inches=_tight_box(figure))
        return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


@dataclass(frozen=True)
class Table:
    """Cells of text under a heading and a caption. `str` lays it out for a terminal."""

    title: str
    caption: str
    header: list[str]
    rows: list[list[str]]

    def __str__(self) -> str:
        lines = [self.header, *self.rows]
        first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
        aligned = [
            "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in lines
        ]
        return "\n".join([self.title, *aligned])


@dataclass(frozen=True, kw_only=True)
class Page:
    """The parts of a report, from top to bottom."""

    title: str
    subtitle: str
    notices: Sequence[str] = ()
    headlines: Mapping[str, str] = field(default_factory=dict)
    leading_tables: Sequence[Table] = ()
    panels: Sequence[Panel]
    tables: Sequence[Table] = ()
    appendix_title: str = "The mission as run"
    appendix: str

    def write(self, path: Path) -> None:
        """Renders the figures, and writes one file that needs no other."""
        source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
        template = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined)
        write_text(path, template.render(page=self))
