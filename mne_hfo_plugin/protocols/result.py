"""What every protocol returns."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from ..core.errors import HFOError
from ..core.identity import patient_of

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
_VARIANT_COLUMNS = ("cv", "n_features", "category", "classifier")


class Result(NamedTuple):
    """What a protocol returns: a table and its figure.

    It is a named tuple, so ``table, figure = result`` unpacks it.

    Parameters
    ----------
    table : DataFrame
        The numbers, with one observation in each row. Each protocol describes its columns.
    figure : matplotlib.figure.Figure
        The figure, whose title says so if the patients were simulated.

    See Also
    --------
    leave_one_patient_out : A protocol whose result has a `summary`.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(2, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> table, figure = hfo.protocols.resection_by_kind(cohort)
    >>> figure.get_suptitle()
    "Resection of each kind's area (simulated)"
    """

    table: pd.DataFrame
    figure: Figure

    def summary(self) -> pd.DataFrame:
        """Return each score's mean and sample SD over the folds of a cross-validation.

        Folds in which a score is undefined are left out of it. Folds share their training rows, so
        the SD describes their spread and gives no confidence interval.

        Returns
        -------
        DataFrame
            A row for each variant that was compared, with ``n_folds``, each score's mean under the
            score's name, and its SD under that name with ``_sd`` added.
        """
        if not {"accuracy", "tp"} <= set(self.table.columns):
            raise HFOError("This result holds no scores of folds. Read its table instead.")
        variant_columns = [name for name in _VARIANT_COLUMNS if name in self.table]
        if variant_columns:
            variants = self.table.groupby(variant_columns, sort=False)
        else:
            variants = self.table.groupby(lambda fold: "all")
        columns = {"n_folds": variants.size()}
        for name in SCORE_LABELS:
            if name in self.table:
                columns[name] = variants[name].mean()
                columns[f"{name}_sd"] = variants[name].std()
        return pd.DataFrame(columns)


def finished(table: pd.DataFrame, fig: Figure, title: str, samples: Iterable[Any]) -> Result:
    """Title a figure and return the result. The title tells of simulation and shared channels."""
    patients = [patient_of(element) for element in samples]
    if any(patient and patient.simulated for patient in patients):
        title += " (simulated)"
    if "shares_channels" in table and table["shares_channels"].any():
        title += "\nA channel's data lie on both sides of a split, so new patients will score lower"
    fig.suptitle(title, size=10)
    return Result(table, fig)
