"""What the user says of a file that its reader needs to know."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Request:
    """The arguments of `read_raw` for formats that are bare, encrypted or hold several signals."""

    allow_truncated: bool = False
    sfreq: float | None = None
    unit: str | None = None
    series: str | None = None
    password: str | None = field(default=None, repr=False)
