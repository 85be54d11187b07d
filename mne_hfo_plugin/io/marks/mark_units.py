"""The units that the headers of a table of marks state, as in ``onset (ms)`` or ``start_min``."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from ...core.errors import ReadError
from ..clinical_tables.tables import Table, key

#: The scale of a unit that counts samples, whose length only the sampling rate can give.
SAMPLES = 0.0


def _spelled(scales: Mapping[str, float]) -> dict[str, float]:
    return {word: scale for words, scale in scales.items() for word in words.split()}


# "μ" is the Greek letter, to which case folding also turns the micro sign.
TIME = _spelled(
    {
        "s sec secs second seconds": 1.0,
        "ms msec msecs millis millisec millisecs millisecond milliseconds": 1e-3,
        "us μs usec μsec microsec microsecond microseconds": 1e-6,
        "ns nsec nanosecond nanoseconds": 1e-9,
        "min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "sample samples samp smp idx index points pts": SAMPLES,
    }
)
FREQUENCY = _spelled({"hz hertz": 1.0, "khz kilohertz": 1e3})
VOLTAGE = _spelled(
    {
        "v volt volts": 1.0,
        "mv millivolt millivolts": 1e-3,
        "uv μv microv microvolt microvolts": 1e-6,
        "nv": 1e-9,
    }
)


@dataclass(frozen=True)
class Quantity:
    """A column of numbers: its names as `key` gives them, best first, and its units in SI."""

    names: tuple[str, ...]
    units: Mapping[str, float]

    def spellings(self) -> dict[str, str]:
        """Return each header that `key` may give, with the unit that ends it, or ""."""
        spellings = dict.fromkeys(self.names, "")
        for name in self.names:
            for unit in self.units:
                spellings.setdefault(name + unit, unit)
                spellings.setdefault(f"{name}in{unit}", unit)
        return spellings

    def stated_scale(self, table: Table, column: str) -> float | None:
        """Return the size in SI of the unit in a column's header, or None if it has no unit."""
        header = table.headers[column]
        remark = " ".join(re.findall(r"[(\[](.*?)[)\]]", header)).casefold()
        if not remark.strip():
            return self.units.get(self.spellings()[key(header)])
        # The first unit counts, as in "ms from the first sample". "10 ms" is no plain unit.
        words = re.findall(r"[^\W_]+", re.sub(r"\b(milli|micro|nano)[\s-]+", r"\1", remark))
        for word in words:
            if word in self.units:
                return self.units[word]
            if word[0].isdigit():
                break
        raise ReadError(
            f"{table.path}: the unit of the column {header!r} is not understood. Name it as in "
            f"'{column} ({next(iter(self.units))})', and convert the values if need be."
        )
