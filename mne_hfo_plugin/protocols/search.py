"""Whether the thresholds that `OutcomeSearch` finds hold in other patients and recordings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import train_test_split

from ..clinical.activity_index import ActivityIndex
from ..clinical.search import FEWEST_PER_OUTCOME, THRESHOLDS, OutcomeSearch, shared_bins
from ..core.checks import check_number
from ..core.docs import fill_doc
from ..core.errors import HFOError, listing, warn
from ..core.estimators import NAMES_SHOWN, SEED_LIMIT, rarer_class_size
from ..core.identity import check_distinct
from ..core.patient import Patient
from ..dsp.array_types import FloatArray
from ..viz.validation import TREND, plot_retest_search, plot_validation
from .result import Result, finished

#: The fewest patients of each outcome that leave enough for a search in each half of a cohort.
_FEWEST_TO_HALVE = 2 * FEWEST_PER_OUTCOME


class Group(NamedTuple):
    """Indexed ``patients``, and ``free``, which is True for each who is seizure-free."""

    patients: list[ActivityIndex]
    free: np.ndarray

    def shuffled(self, rng: np.random.Generator) -> "Group":
        """Return the same patients with their outcomes shuffled."""
        return Group(self.patients, rng.permutation(self.free))

    def at(self, places: np.ndarray) -> "Group":
        """Return the patients at some places."""
        return Group([self.patients[place] for place in places], self.free[places])


@fill_doc
def validate_search(
    search: OutcomeSearch,
    patients: Sequence[Patient],
    held_out: Sequence[Patient] | None = None,
    *,
    n_repeats: int = 30,
    n_permutations: int = 99,
) -> Result:
    r"""Fit a search to some patients, many times, and test its thresholds on others.

    This is Park's validation [1]_. Each repeat searches with a new seed, and is tested on one
    recording of each held-out patient, drawn at random. A permutation test, which is not in the
    thesis, then decides which frequency bins are reproducible.

    Parameters
    ----------
    search : OutcomeSearch
        The search to repeat. Its ``random_state`` seeds every draw, and its ``alpha`` is the level
        of the tests.
    patients : list of Patient
        The patients, with their recordings, resections and outcomes.
    held_out : list of Patient or None
        The patients to test on. By default half of ``patients``, stratified by outcome.
    n_repeats : int
        The number of repeats. Each costs one search over all bins.
    n_permutations : int
        The number of permutations, which cost as much. A level of 0.05 needs 19 or more. With
        none, ``reproducible`` is unknown.

    Returns
    -------
    Result
        For each ``bin``, the table has ``permutation_p``, and whether that makes the bin
        ``reproducible``; the mean ``train_dif_r`` and held-out ``dif_r``; and how many repeats
        were ``significant`` in the held-out patients, or a ``trend`` (p below 0.1).
        ``table.attrs["repeats"]`` has each repeat's thresholds and scores. The figure is the
        thesis's Figures 7 and 8.

        Two columns are there to compare with the thesis, and are no evidence. ``train_p`` is the
        median of the best p in training. ``binomial_p`` takes the repeats as independent, though
        they share their patients, and so passes bins that hold nothing.

    See Also
    --------
    retest_search : The test on other recordings of the same patients.

    Notes
    -----
    Each of :math:`B` permutations shuffles the outcomes within the training patients and within
    the held-out ones, and searches again. Let :math:`m_b` be its lowest held-out p-value in any
    bin, and :math:`\tilde p` a bin's median held-out p-value over the repeats. That bin's
    ``permutation_p`` is

    .. math:: \frac{1 + \#\{b : m_b \le \tilde p\}}{1 + B}.

    It allows for the number of bins, because :math:`m_b` is the best of them all.

    References
    ----------
    .. [1] %(park_2017)s

    Examples
    --------
    This is far too small to show anything. A real study needs more patients, and the default
    numbers of repeats and permutations.

    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(
    ...     8, shafts={"A": 6}, sfreq=250, duration=20, rhythms=(30,), random_state=0
    ... )
    >>> detector = hfo.WaveclusterDetector(freqs=[30])
    >>> search = hfo.OutcomeSearch(detector, population=20, max_generations=2, random_state=0)
    >>> result = hfo.protocols.validate_search(search, patients, n_repeats=2, n_permutations=0)
    >>> result.table[["repeats", "significant", "reproducible"]]
       repeats  significant  reproducible
    0        2            0          <NA>
    """
    check_number("n_repeats", n_repeats, at_least=1, whole=True)
    check_number("n_permutations", n_permutations, at_least=0, whole=True)
    rng = np.random.default_rng(search.random_state)
    everyone = [*patients, *(held_out or ())]
    cohort = _indexed(search, everyone)
    if held_out:
        train_places, test_places = np.split(np.arange(len(everyone)), [len(patients)])
    else:
        train_places, test_places = _random_halves(cohort.free, rng)
    train = cohort.at(train_places)
    test = cohort.at(test_places)
    if not rarer_class_size(test.free):
        raise HFOError("held_out needs patients of each outcome, or there is nothing to compare.")
    lowest_possible_p = 1 / (1 + n_permutations)
    if n_permutations and lowest_possible_p > search.alpha:
        warn(
            f"With {n_permutations} permutations no p can be as low as {search.alpha:g}, so no bin "
            "can be reproducible. Raise n_permutations."
        )

    repeats = pd.concat(
        _search_and_test(search, train, test, rng).assign(repeat=number)
        for number in range(n_repeats)
    )
    best_by_chance = np.empty(n_permutations)
    for number in range(n_permutations):
        by_chance = _search_and_test(search, train.shuffled(rng), test.shuffled(rng), rng)
        best_by_chance[number] = by_chance["p"].min()

    table = _summary(repeats, best_by_chance, search.alpha)
    table.attrs["repeats"] = repeats.reset_index().to_dict("list")
    fig = plot_validation(table, search.alpha)
    return finished(table, fig, "Thresholds tested on other patients", everyone)


def _indexed(search: OutcomeSearch, patients: Sequence[Patient]) -> Group:
    # Anything that is no Patient is left for `index` to refuse.
    check_distinct(patient for patient in patients if isinstance(patient, Patient))
    indexes, free = search.index(patients)
    return Group(indexes, free)


def _random_halves(free: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """Return the places of the training and of the test patients, stratified by outcome."""
    if rarer_class_size(free) < _FEWEST_TO_HALVE:
        raise HFOError("Halving a cohort needs four patients or more of each outcome.")
    places = np.arange(len(free))
    seed = rng.integers(SEED_LIMIT)
    return train_test_split(places, test_size=len(free) // 2, stratify=free, random_state=seed)


def _search_and_test(
    search: OutcomeSearch, train: Group, test: Group, rng: np.random.Generator
) -> pd.DataFrame:
    """Search with a new seed, and score each bin on one recording of each test patient."""
    seed = int(rng.integers(SEED_LIMIT))
    fitted = clone(search).set_params(random_state=seed).fit_indexed(train.patients, train.free)
    recordings = [int(rng.integers(_n_recordings(patient))) for patient in test.patients]
    return _test_thresholds(fitted, test, recordings)


def _n_recordings(patient: ActivityIndex) -> int:
    return len(patient.minutes)


def _test_thresholds(
    fitted: OutcomeSearch, test: Group, recordings: list[int] | None
) -> pd.DataFrame:
    """Return each bin's thresholds, with their scores in training and in `test`."""
    testable_bins = shared_bins(test.patients)
    rows = []
    for bin, trained in fitted.thresholds_.to_dict("index").items():
        if bin not in testable_bins:
            continue
        thresholds = {name: trained[name] for name in THRESHOLDS}
        one_candidate = np.array([list(thresholds.values())])
        tested = fitted.scores(test.patients, test.free, bin, one_candidate, recordings)
        rows.append(
            {
                "bin": bin,
                "frequency": trained["frequency"],
                **thresholds,
                "train_dif_r": trained["dif_r"],
                "train_p": trained["best_p"],
                "dif_r": tested["dif_r"].item(),
                "p": tested["p"].item(),
            }
        )
    if not rows:
        raise HFOError("The test recordings are sampled too slowly for any bin. Give lower freqs.")
    return pd.DataFrame(rows).set_index("bin")


def _summary(repeats: pd.DataFrame, best_by_chance: FloatArray, alpha: float) -> pd.DataFrame:
    """Return a row for each bin, from its repeats and each permutation's lowest p."""
    flagged = repeats.assign(
        significant=repeats["p"] < alpha,
        trend=repeats["p"].between(alpha, TREND, inclusive="left"),
    )
    bins = flagged.groupby("bin")
    table = bins.agg(
        frequency=("frequency", "first"),
        train_dif_r=("train_dif_r", "mean"),
        train_p=("train_p", "median"),
        dif_r=("dif_r", "mean"),
        significant=("significant", "sum"),
        trend=("trend", "sum"),
    )
    n_repeats = bins.size()
    table["binomial_p"] = stats.binom.sf(table["significant"] - 1, n_repeats, alpha)
    if len(best_by_chance):
        # The median repeat varies less than a permutation's one search, so this errs on the safe
        # side.
        median_p = bins["p"].median().to_numpy()
        n_as_good = (best_by_chance <= median_p[:, None]).sum(axis=1)
        table["permutation_p"] = (1 + n_as_good) / (1 + len(best_by_chance))
        table["reproducible"] = table["permutation_p"] <= alpha
    else:
        table["permutation_p"] = np.nan
        table["reproducible"] = pd.Series(pd.NA, index=table.index, dtype="boolean")
    return table.assign(repeats=n_repeats).reset_index()


@fill_doc
def retest_search(search: OutcomeSearch, patients: Sequence[Patient]) -> Result:
    """Fit a search to each patient's first recording, and apply it to their other recordings.

    This is Park's Table 2 [1]_. It shows whether thresholds are stable in time. It gives no
    p-value, because the retest has the resections and outcomes that the search was fitted to.

    Parameters
    ----------
    search : OutcomeSearch
        The search to fit. A copy is fitted, and it stays as it is.
    patients : list of Patient
        The patients, each with two recordings or more, a resection and an outcome.

    Returns
    -------
    Result
        For each ``bin``, the table has its ``frequency``, the four thresholds, ``train_dif_r`` in
        the first recordings, and ``dif_r`` in the others. `OutcomeSearch` defines Dif-R.

    See Also
    --------
    validate_search : The test on other patients.

    References
    ----------
    .. [1] %(park_2017)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(
    ...     4, shafts={"A": 6}, sfreq=250, duration=20, n_recordings=2, rhythms=(30,),
    ...     random_state=0,
    ... )
    >>> detector = hfo.WaveclusterDetector(freqs=[30])
    >>> search = hfo.OutcomeSearch(detector, population=20, max_generations=2, random_state=0)
    >>> table, figure = hfo.protocols.retest_search(search, patients)
    >>> table["dif_r"].item() > 50
    True
    """
    indexes, free = _indexed(search, patients)
    with_one_recording = [index.patient for index in indexes if _n_recordings(index) < 2]
    if with_one_recording:
        raise HFOError(
            "A retest needs two recordings of each patient; "
            f"{listing(with_one_recording, NAMES_SHOWN)} has one. "
            "Leave them out, or use validate_search."
        )
    first_recordings = [index.of_recordings(slice(0, 1)) for index in indexes]
    later_recordings = [index.of_recordings(slice(1, None)) for index in indexes]
    fitted = clone(search).fit_indexed(first_recordings, free)
    table = _test_thresholds(fitted, Group(later_recordings, free), recordings=None)
    table = table.drop(columns=["train_p", "p"]).reset_index()
    title = "Thresholds applied to the same patients' other recordings"
    return finished(table, plot_retest_search(table), title, patients)
