"""Whether the thresholds that `OutcomeSearch` finds hold in other patients."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import train_test_split

from ..clinical.activity_index import ActivityIndex
from ..clinical.search import THRESHOLDS, OutcomeSearch
from ..core.checks import check_number
from ..core.errors import HFOError
from ..core.patient import Patient
from ..viz.search import plot_validation
from .result import Result, check_distinct, finished

Group = tuple[list[ActivityIndex], np.ndarray]


def validate_search(
    search: OutcomeSearch,
    patients: Sequence[Patient],
    held_out: Sequence[Patient] | None = None,
    *,
    n_repeats: int = 30,
    n_permutations: int = 99,
) -> Result:
    """Fit a search to some patients, many times, and test its thresholds on others (Park 2017).

    Each repeat searches with a new seed, and is tested on one recording of each held-out patient,
    drawn at random. Repeats on the same patients are not independent, so the binomial test is too
    ready to call a bin reproducible. The permutation test has no such fault: it deals the outcomes
    out at random, searches again, and takes the best held-out result of any bin.

    Parameters
    ----------
    search : OutcomeSearch
        Its seed governs all.
    patients : list of Patient
        With recordings, resection and outcome.
    held_out : list of Patient or None
        The patients to test on. By default half of `patients`, stratified by outcome.
    n_repeats, n_permutations : int
        Each costs one search over all bins.

    Returns
    -------
    Result
        For each ``bin``: the mean ``train_dif_r`` and median best ``train_p``; the mean held-out
        ``dif_r``; how many repeats were ``significant``, the binomial tail ``binomial_p`` and
        whether it is ``reproducible``; and ``permutation_p``, which allows for all bins.
    """
    check_number("n_repeats", n_repeats, at_least=1, whole=True)
    check_number("n_permutations", n_permutations, at_least=0, whole=True)
    rng, everyone = np.random.default_rng(search.random_state), [*patients, *(held_out or ())]
    check_distinct(patient for patient in everyone if isinstance(patient, Patient))
    indexed, free = search.index(everyone)
    numbers = np.arange(len(everyone))
    if held_out is None and min(free.sum(), (~free).sum()) < 4:
        raise HFOError("Halving a cohort needs four patients or more of each outcome.")
    sides = (
        np.split(numbers, [len(patients)])
        if held_out
        else train_test_split(
            numbers, test_size=len(free) // 2, stratify=free, random_state=rng.integers(2**31)
        )
    )
    train, test = (([indexed[i] for i in side], free[side]) for side in sides)
    repeats = pd.concat([_once(search, train, test, rng) for _ in range(n_repeats)])
    table = repeats.groupby("bin").agg(
        frequency=("frequency", "first"),
        train_dif_r=("train_dif_r", "mean"),
        train_p=("train_p", "median"),
        dif_r=("dif_r", "mean"),
    )
    table["significant"] = (repeats["p"] < search.alpha).groupby("bin").sum()
    table["binomial_p"] = stats.binom.sf(table["significant"] - 1, n_repeats, search.alpha)
    table["reproducible"] = table["binomial_p"] < 0.05
    null = [
        _once(
            search, (train[0], rng.permutation(train[1])), (test[0], rng.permutation(test[1])), rng
        )["p"].min()
        for _ in range(n_permutations)
    ]
    # Against the median repeat, which varies less than one search, and so errs on the safe side.
    beaten = (np.array(null) <= repeats["p"].groupby("bin").median().to_numpy()[:, None]).sum(
        axis=1
    )
    table["permutation_p"] = (1 + beaten) / (1 + n_permutations) if n_permutations else np.nan
    table = table.assign(repeats=n_repeats).reset_index()
    return finished(
        table, plot_validation(table, search.alpha), "Thresholds tested on other patients", everyone
    )


def _once(
    search: OutcomeSearch, train: Group, test: Group, rng: np.random.Generator
) -> pd.DataFrame:
    fitted = clone(search).set_params(random_state=int(rng.integers(2**31))).fit_indexed(*train)
    recordings = [int(rng.integers(len(patient.minutes))) for patient in test[0]]
    carried, rows = set.intersection(*(patient.bins for patient in test[0])), {}
    for k, row in fitted.thresholds_[fitted.thresholds_.index.isin(carried)].iterrows():
        held = fitted.scores(*test, k, row[THRESHOLDS].to_numpy(float)[None], recordings).iloc[0]
        rows[k] = (row["frequency"], row["dif_r"], row["best_p"], held["dif_r"], held["p"])
    return pd.DataFrame(
        rows.values(),
        pd.Index(rows, name="bin"),
        ["frequency", "train_dif_r", "train_p", "dif_r", "p"],
    )
