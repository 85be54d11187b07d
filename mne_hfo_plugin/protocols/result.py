"""What every protocol returns."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from ..core.errors import HFOError
from ..core.patient import Patient

#: The scores of a fold, and their names in a figure.
SCORE_LABELS = {
    "accuracy": "Accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "precision": "Precision",
    "npv": "NPV",
    "f1": "F1",
    "auc": "AUC",
    "rate_auc": "Rate's AUC",
}
#: The columns that say which of several cross-validations a fold belongs to.
_VARIANTS = ("cv", "n_features", "category", "classifier")


class Result(NamedTuple):
    """A tidy ``table`` and its ``figure``."""

    table: pd.DataFrame
    figure: Figure

    def summary(self) -> pd.DataFrame:
        """Return each score's mean and sample SD over the folds of a cross-validation.

        There is a row for each variant that was compared. A score's SD is in ``<score>_sd``. Folds
        in which a score is undefined are left out of it. Folds share their training rows, so the
        SD describes their spread and gives no confidence interval.
        """
        if not {"accuracy", "tp"} <= set(self.table):
            raise HFOError("This result holds no scores of folds. Read its table instead.")
        variants = [name for name in _VARIANTS if name in self.table]
        groups = self.table.groupby(variants or (lambda row: "all"), sort=False)
        columns = {"n_folds": groups.size()}
        for name in SCORE_LABELS:
            if name in self.table:
                columns[name] = groups[name].mean()
                columns[f"{name}_sd"] = groups[name].std()
        return pd.DataFrame(columns)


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
