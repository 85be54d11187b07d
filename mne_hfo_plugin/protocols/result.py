"""What every protocol returns."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from ..core.errors import HFOError
from ..core.patient import Patient


class Result(NamedTuple):
    """A tidy ``table`` and its ``figure``."""

    table: pd.DataFrame
    figure: Figure


def finished(table: pd.DataFrame, fig: Figure, title: str, samples: Iterable[Any]) -> Result:
    """Title a figure, saying so if it is simulated or if its splits share channels."""
    patients = [
        item if isinstance(item, Patient) else getattr(item, "patient", None) for item in samples
    ]
    if any(patient and patient.simulated for patient in patients):
        title += " (simulated)"
    if "shares_channels" in table and table["shares_channels"].any():
        title += "\nA channel's data lie on both sides of a split, so new patients will score lower"
    fig.suptitle(title, size=10)
    return Result(table, fig)


def check_distinct(samples: Iterable[Any]) -> None:
    """Raise `HFOError` if a patient is there twice, and so would be scored by their own data."""
    patients = [item if isinstance(item, Patient) else item.patient or item for item in samples]
    # "simulated" is what `simulate_patient` calls everyone.
    keys = [
        item.id if getattr(item, "id", None) not in (None, "simulated") else id(item)
        for item in patients
    ]
    if twice := [item for item, key in zip(patients, keys, strict=True) if keys.count(key) > 1]:
        raise HFOError(f"{twice[0]!r} is given twice. Put all their recordings in one Patient.")
