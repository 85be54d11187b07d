"""HTML pages with their figures embedded, so that they need no other file and no network."""

import base64
import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.style
import pandas as pd
from matplotlib.figure import Figure

from ..core.units import SECONDS_PER_HOUR, SECONDS_PER_MINUTE
from ..core.writing.atomic import write_file

#: Dots per inch, of a figure that is saved as a file, and of one that is only in a page.
FILE_DPI = 200
_PAGE_DPI = 160


def png_of(fig: Figure, dpi: float = FILE_DPI) -> bytes:
    """Return a figure as a PNG, without the user's style."""
    buffer = io.BytesIO()
    with matplotlib.style.context("default"):
        fig.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()


def data_url(png: bytes) -> str:
    """Return a PNG as the source of a page's image."""
    return "data:image/png;base64," + base64.b64encode(png).decode()


def image(plot: Callable[..., Any], *args: Any, **kwargs: Any) -> str:
    """Draw a plot without pyplot or the user's style, and return it as a data URL."""
    with matplotlib.style.context("default"):
        fig = Figure()
        plot(*args, fig=fig, **kwargs)
    return data_url(png_of(fig, _PAGE_DPI))


def _number(value: Any, digits: int = 2) -> str:
    return "n/a" if pd.isna(value) else f"{value:,.{digits}f}"


def _flag(value: Any) -> str:
    if pd.isna(value):
        return "n/a"
    return "yes" if value else "no"


def duration(seconds: float) -> str:
    """Write a length of time in the largest unit of which it has two or more."""
    if seconds < 2 * SECONDS_PER_MINUTE:
        return f"{seconds:.3g} s"
    if seconds < 2 * SECONDS_PER_HOUR:
        return f"{seconds / SECONDS_PER_MINUTE:.1f} min"
    return f"{seconds / SECONDS_PER_HOUR:.1f} h"


def render(template: str, **values: Any) -> str:
    """Fill a template. All text is escaped, so a name can never become markup."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "duration": duration, "flag": _flag}
    return environment.get_template(template).render(**values)


def write_page(page: str, path: str | os.PathLike[str], *, overwrite: bool) -> Path:
    """Write a page atomically."""
    path = Path(path)
    write_file(path, page, overwrite=overwrite)
    return path
