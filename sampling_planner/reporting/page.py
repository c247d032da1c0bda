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


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    notices: list[str]
    headlines: dict[str, str]
    panels: list[Panel]
    tables: list[Table]
    mission: str

    def write(self, path: Path) -> None:
        source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
        template = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined)
        write_text(path, template.render(page=self))
