"""Pages that need nothing but themselves."""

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

from ..core.writing.atomic import staged


def image(plot: Callable[..., Any], *args: Any, **kwargs: Any) -> str:
    """Draw a plot without pyplot or the user's style, and return it as a data URL."""
    buffer = io.BytesIO()
    with matplotlib.style.context("default"):
        fig = Figure()
        plot(*args, fig=fig, **kwargs)
        fig.savefig(buffer, format="png", dpi=160, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _number(value: Any, digits: int = 2) -> str:
    return "n/a" if pd.isna(value) else f"{value:,.{digits}f}"


def _flag(value: Any) -> str:
    return "n/a" if pd.isna(value) else "yes" if value else "no"


def duration(seconds: float) -> str:
    """Write a length of time in a fitting unit."""
    if seconds < 120:
        return f"{seconds:.3g} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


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
    with staged(path.parent, [path.name], overwrite=overwrite) as scratch:
        (scratch / path.name).write_text(page, encoding="utf-8")
    return path
