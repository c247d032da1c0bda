"""A self-contained HTML page of figures and tables."""

import base64
import io
from dataclasses import dataclass
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from sampling_planner.io.text import write_text


@dataclass(frozen=True)
class Panel:
    title: str
    caption: str
    figure: Figure

    @property
    def source(self) -> str:
        image = io.BytesIO()
        self.figure.savefig(image, format="png", dpi=130, bbox_inches="tight")
        return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


@dataclass(frozen=True)
class Table:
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


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    notices: list[str]
    headlines: dict[str, str]
    leading_tables: list[Table]
    panels: list[Panel]
    tables: list[Table]
    appendix: str
    appendix_title: str = "The mission as run"

    def write(self, path: Path) -> None:
        source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
        template = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined)
        write_text(path, template.render(page=self))
