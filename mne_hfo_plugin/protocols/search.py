"""Whether the thresholds that `OutcomeSearch` finds hold in other patients and recordings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import train_test_split

from ..clinical.activity_index import ActivityIndex
from ..clinical.search import THRESHOLDS, OutcomeSearch
from ..core.checks import check_number
from ..core.errors import HFOError, listing, warn
from ..core.patient import Patient
from ..dsp.compiled import FloatArray
from ..viz.validation import TREND, plot_retest_search, plot_validation
from .result import Result, check_distinct, finished

_SEEDS = 2**31  # scikit-learn takes seeds of 32 bits
_LEAST_TO_HALVE = 4  # patients of each outcome, since a search needs two


class Group(NamedTuple):
    """Indexed ``patients``, and which of them are seizure-``free``."""

    patients: list[ActivityIndex]
    free: np.ndarray

    def shuffled(self, rng: np.random.Generator) -> "Group":
        """Return the same patients with their outcomes dealt out at random."""
        return Group(self.patients, rng.permutation(self.free))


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
    drawn at random. A permutation test decides which bins are reproducible: it deals the outcomes
    out at random, searches again, and takes the best held-out result of any bin.

    Parameters
    ----------
    search : OutcomeSearch
        Its seed governs all, and its `alpha` is the level of the tests.
    patients : list of Patient
        With recordings, resection and outcome.
    held_out : list of Patient or None
        The patients to test on. By default half of `patients`, stratified by outcome.
    n_repeats, n_permutations : int
        Each costs one search over all bins. A level of 0.05 needs 19 permutations or more. With
        none, ``reproducible`` is unknown.

    Returns
    -------
    Result
        For each ``bin``: ``permutation_p``, which allows for all bins, and whether that makes it
        ``reproducible``; the mean ``train_dif_r`` and held-out ``dif_r``; and how many repeats
        were ``significant`` in the held-out patients, or a ``trend`` (p below 0.1).
        ``table.attrs["repeats"]`` has each repeat's thresholds and scores. The figure is the
        thesis's Figures 7 and 8.

        Two columns are there to compare with the thesis, and are no evidence. ``train_p`` is the
        median of the best p in training. ``binomial_p`` takes the repeats for independent, though
        they share their patients, and so passes bins that hold nothing.

    See Also
    --------
    retest_search : Other recordings of the same patients.
    """
    check_number("n_repeats", n_repeats, at_least=1, whole=True)
    check_number("n_permutations", n_permutations, at_least=0, whole=True)
    rng = np.random.default_rng(search.random_state)
    everyone = [*patients, *(held_out or ())]
    train, test = _split(search, everyone, len(patients) if held_out else None, rng)
    if n_permutations and 1 / (1 + n_permutations) > search.alpha:
        warn(
            f"With {n_permutations} permutations no p can be as low as {search.alpha:g}, so no bin "
            "can be reproducible. Raise n_permutations."
        )
    repeats = pd.concat(
        _once(search, train, test, rng).assign(repeat=number) for number in range(n_repeats)
    )
    best_by_chance = [
        _once(search, train.shuffled(rng), test.shuffled(rng), rng)["p"].min()
        for _ in range(n_permutations)
    ]
    table = _summary(repeats, np.array(best_by_chance), search.alpha)
    table.attrs["repeats"] = repeats.reset_index().to_dict("list")
    fig = plot_validation(table, search.alpha)
    return finished(table, fig, "Thresholds tested on other patients", everyone)


def _split(
    search: OutcomeSearch, everyone: list[Patient], n_train: int | None, rng: np.random.Generator
) -> tuple[Group, Group]:
    """Index the patients, and part them after the first `n_train`, or else into random halves."""
    check_distinct(patient for patient in everyone if isinstance(patient, Patient))
    indexed, free = search.index(everyone)
    places = np.arange(len(everyone))
    if n_train is not None:
        sides = np.split(places, [n_train])
    elif min(free.sum(), (~free).sum()) < _LEAST_TO_HALVE:
        raise HFOError("Halving a cohort needs four patients or more of each outcome.")
    else:
        seed = rng.integers(_SEEDS)
        sides = train_test_split(places, test_size=len(free) // 2, stratify=free, random_state=seed)
    train, test = (Group([indexed[i] for i in side], free[side]) for side in sides)
    if test.free.all() or not test.free.any():
        raise HFOError("held_out needs patients of each outcome, or there is nothing to compare.")
    return train, test


def _summary(repeats: pd.DataFrame, best_by_chance: FloatArray, alpha: float) -> pd.DataFrame:
    """Return a row for each bin, from its repeats and each permutation's lowest p."""
    flags = {
        "significant": repeats["p"] < alpha,
        "trend": repeats["p"].between(alpha, TREND, "left"),
    }
    bins = repeats.assign(**flags).groupby("bin")
    table = bins.agg(
        frequency=("frequency", "first"),
        train_dif_r=("train_dif_r", "mean"),
        train_p=("train_p", "median"),
        dif_r=("dif_r", "mean"),
        significant=("significant", "sum"),
        trend=("trend", "sum"),
    )
    table["binomial_p"] = stats.binom.sf(table["significant"] - 1, bins.size(), alpha)
    if len(best_by_chance):
        # The median repeat varies less than a permutation's one search, so this errs on the safe
        # side.
        as_good = best_by_chance <= bins["p"].median().to_numpy()[:, None]
        table["permutation_p"] = (1 + as_good.sum(axis=1)) / (1 + len(best_by_chance))
        table["reproducible"] = table["permutation_p"] <= alpha
    else:
        table["permutation_p"] = np.nan
        table["reproducible"] = pd.Series(pd.NA, table.index, "boolean")
    return table.assign(repeats=bins.size()).reset_index()


def _once(
    search: OutcomeSearch, train: Group, test: Group, rng: np.random.Generator
) -> pd.DataFrame:
    """Search with a new seed, and score each bin on one recording of each test patient."""
    fitted = clone(search).set_params(random_state=int(rng.integers(_SEEDS))).fit_indexed(*train)
    recordings = [int(rng.integers(len(patient.minutes))) for patient in test.patients]
    return _tested(fitted, test, recordings)


def _tested(fitted: OutcomeSearch, test: Group, recordings: list[int] | None) -> pd.DataFrame:
    """Return each bin's thresholds, with their scores in training and in `test`."""
    carried = set.intersection(*(patient.bins for patient in test.patients))
    rows = []
    for k, row in fitted.thresholds_.to_dict("index").items():
        if k in carried:
            thresholds = {name: row[name] for name in THRESHOLDS}
            held = fitted.scores(*test, k, np.array([list(thresholds.values())]), recordings)
            rows.append(
                {
                    "bin": k,
                    "frequency": row["frequency"],
                    **thresholds,
                    "train_dif_r": row["dif_r"],
                    "train_p": row["best_p"],
                    "dif_r": held["dif_r"].item(),
                    "p": held["p"].item(),
                }
            )
    if not rows:
        raise HFOError("The test recordings are sampled too slowly for any bin. Give lower freqs.")
    return pd.DataFrame(rows).set_index("bin")


def retest_search(search: OutcomeSearch, patients: Sequence[Patient]) -> Result:
    """Fit a search to each patient's first recording, and apply it to their others (Park 2017).

    This is the thesis's Table 2. It shows whether thresholds are stable in time. It gives no
    p-value, because the retest has the resections and outcomes that the search was fitted to.

    Parameters
    ----------
    search : OutcomeSearch
        The search to fit.
    patients : list of Patient
        With two recordings or more, resection and outcome.

    Returns
    -------
    Result
        For each ``bin``: its ``frequency``, the four thresholds, ``train_dif_r``, and ``dif_r`` in
        the other recordings.

    See Also
    --------
    validate_search : The test on other patients.
    """
    check_distinct(patient for patient in patients if isinstance(patient, Patient))
    indexed, free = search.index(patients)
    if single := [index.patient for index in indexed if len(index.minutes) < 2]:
        raise HFOError(
            f"A retest needs two recordings of each patient; {listing(single, 3)} has one. "
            "Leave them out, or use validate_search."
        )
    fitted = clone(search).fit_indexed([index.of_recordings(slice(1)) for index in indexed], free)
    later = Group([index.of_recordings(slice(1, None)) for index in indexed], free)
    table = _tested(fitted, later, None).drop(columns=["train_p", "p"]).reset_index()
    title = "Thresholds applied to the same patients' other recordings"
    return finished(table, plot_retest_search(table), title, patients)
