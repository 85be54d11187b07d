"""Fitting a detector's thresholds to the outcome of surgery."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from ..core.channels.labels import ChannelList
from ..core.checks import check_number
from ..core.context import in_context, pooled
from ..core.docs import fill_doc
from ..core.errors import HFOError, ParameterError, require, warn
from ..core.estimators import (
    SEED_LIMIT,
    ListEstimator,
    as_elements,
    describe,
    each_element,
    predict_each,
    rarer_class_size,
)
from ..core.events import HFOEvents
from ..core.feedback.progress import progress
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.identity import warn_of_repeated_patients
from ..core.layout import layout_of_events
from ..core.patient import Patient
from ..detectors.wavecluster import BINS, WaveclusterDetector
from ..dsp.array_types import FloatArray
from .activity_index import ActivityIndex, compare_groups
from .evolution import evolve
from .outcome import known_outcomes
from .rates import eligible_channels
from .resection import resected_share

#: The detector's parameters that the search fits, in the order of a candidate's columns.
THRESHOLDS = ["threshold", "high_threshold", "min_duration", "min_rate"]
#: The fewest patients of each outcome that a search compares.
FEWEST_PER_OUTCOME = 2
#: The fewest candidates that a generation may have.
_SMALLEST_POPULATION = 4


@fill_doc
class OutcomeSearch(ListEstimator):
    r"""Fit the wavecluster thresholds so that the seizure-free had more positive channels resected.

    This is the method of Park [1]_. It needs the extra ``search``. The fit looks good even when
    there is nothing to find, so believe only `protocols.validate_search`, or other patients.

    In a cross-validation, leave ``scoring=`` out. scikit-learn's own scorers expect one label for
    each patient, so they fail or give a wrong number with a warning.

    Parameters
    ----------
    detector : WaveclusterDetector or None
        It gives the frequency bins and the channels. Its thresholds are not used. By default all
        bins are searched.
    population : int
        The number of candidates in a generation. A candidate is one set of the four thresholds.
    patience : int
        A search stops after this many generations without gain.
    max_generations : int
        The most generations that a search may have.
    min_share : float
        The share of each outcome group, two patients at least, that must keep a positive channel.
        Without it, the search would win by dropping patients.
    alpha : float
        The level below which a candidate is significant.
    n_jobs : int or None
        The number of threads, over which the bins are shared. -1 uses all cores.
    random_state : int or None
        The seed.

    Attributes
    ----------
    thresholds_ : DataFrame
        For each ``bin``: its ``frequency``, the four averaged thresholds, how many candidates were
        ``significant``, the ``best_p`` of any allowed candidate, and the training ``u``, ``p`` and
        ``dif_r`` of the averaged thresholds.
    tested_ : DataFrame
        Every candidate, with its scores.
    simulated_ : bool
        Whether any patient was simulated, which figures then say.
    detector_ : WaveclusterDetector
        The fitted detector of the bin with the lowest training p, which `predict` uses.

    See Also
    --------
    WaveclusterDetector : The detector whose thresholds are fitted.
    mne_hfo_plugin.protocols.validate_search : Test the thresholds on other patients.

    Notes
    -----
    A channel is positive when its rate of activities is above the minimum rate. A patient's
    resection percentage :math:`R` is the resected share of their positive channels, and a patient
    with no positive channel drops out. A channel whose resection a mask cannot judge is left out.
    Let :math:`F` be the seizure-free patients and :math:`O` the others. In each bin, a genetic
    algorithm minimises the one-tailed Mann-Whitney statistic

    .. math::

        U = \sum_{i \in F} \sum_{j \in O} \left([R_i < R_j] + \tfrac{1}{2} [R_i = R_j]\right),

    where a bracket is 1 if its condition holds, and otherwise 0. The distinct significant
    candidates are averaged. If none is significant, the best one is taken. The size of the effect
    is the difference of the groups' means,

    .. math:: \text{Dif-R} = \bar R_F - \bar R_O.

    References
    ----------
    .. [1] %(park_2017)s

    Examples
    --------
    These simulated patients have bursts of 30 Hz in their seizure onset zone.

    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(
    ...     6, shafts={"A": 6}, sfreq=250, duration=20, rhythms=(30,), random_state=0
    ... )
    >>> detector = hfo.WaveclusterDetector(freqs=[30])
    >>> search = hfo.OutcomeSearch(detector, population=20, max_generations=2, random_state=0)
    >>> search.fit(patients).thresholds_["dif_r"].item() > 50
    True
    """

    def __init__(
        self,
        detector: WaveclusterDetector | None = None,
        *,
        population: int = 100,
        patience: int = 10,
        max_generations: int = 100,
        min_share: float = 0.5,
        alpha: float = 0.05,
        n_jobs: int | None = None,
        random_state: int | None = None,
    ) -> None:
        self.detector = detector
        self.population = population
        self.patience = patience
        self.max_generations = max_generations
        self.min_share = min_share
        self.alpha = alpha
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _check_parameters(self) -> None:
        check_number("population", self.population, at_least=_SMALLEST_POPULATION, whole=True)
        check_number("patience", self.patience, at_least=1, whole=True)
        check_number("max_generations", self.max_generations, at_least=1, whole=True)
        check_number("min_share", self.min_share, at_least=0, at_most=1)
        check_number("alpha", self.alpha, at_least=0, at_most=1)

    def _checked_detector(self) -> WaveclusterDetector:
        detector = WaveclusterDetector() if self.detector is None else self.detector
        if not isinstance(detector, WaveclusterDetector):
            raise ParameterError(f"detector must be a WaveclusterDetector; got {detector!r}.")
        detector._check_parameters()
        return detector

    @obeys_verbose
    def fit(self, X: Any, y: Any = None, *, verbose: Verbose = None) -> Self:
        """Search for the thresholds of each bin.

        Parameters
        ----------
        X : list of Patient
            The patients, with their recordings and resections.
        %(y_outcomes)s
        %(verbose)s

        Returns
        -------
        OutcomeSearch
            This search.
        """
        patients, free = self.index(X, y)
        return self.fit_indexed(patients, free)

    def index(self, X: Any, y: Any = None) -> tuple[list[ActivityIndex], np.ndarray]:
        """Compute the patients' wavelet magnitudes once, for any number of fits.

        Parameters
        ----------
        X : list of Patient
            The patients, with their recordings and resections.
        %(y_outcomes)s

        Returns
        -------
        patients : list of ActivityIndex
            Each patient's magnitudes, for `fit_indexed` and `scores`.
        free : array of bool
            True for each patient who is seizure-free.
        """
        require("search", "pymoo")
        self._check_parameters()
        patients = as_elements(X)
        for patient in patients:
            if not (isinstance(patient, Patient) and patient.resected):
                raise HFOError(f"The search needs patients with a resection; got {patient!r}.")
        warn_of_repeated_patients(patients)
        free = known_outcomes(patients, y)
        detector = self._checked_detector()
        return [ActivityIndex(patient, detector) for patient in patients], free

    def fit_indexed(self, patients: Sequence[ActivityIndex], free: np.ndarray) -> Self:
        """Search for the thresholds of each bin, in magnitudes that are computed already.

        Parameters
        ----------
        patients : list of ActivityIndex
            Each patient's magnitudes, from `index`.
        free : array of bool
            True for each patient who is seizure-free.

        Returns
        -------
        OutcomeSearch
            This search.
        """
        if rarer_class_size(free) < FEWEST_PER_OUTCOME:
            raise HFOError("The search needs two patients or more of each outcome.")
        self.context_ = pooled(index.context for index in patients)
        self.simulated_ = any(index.patient.simulated for index in patients)

        bins = sorted(shared_bins(patients))
        # Every possible bin gets a seed, so that a bin's result does not depend on the others.
        seeds = np.random.default_rng(self.random_state).integers(SEED_LIMIT, size=len(BINS))
        jobs = (delayed(self._search_bin)(patients, free, bin, int(seeds[bin])) for bin in bins)
        tables = []
        summaries = []
        with progress("Searching", len(bins)) as advance:
            searches = Parallel(self.n_jobs, prefer="threads", return_as="generator")(jobs)
            for bin, tested in zip(bins, searches, strict=True):
                summaries.append(self._summary_of_bin(patients, free, bin, tested))
                tables.append(tested.assign(bin=bin, frequency=BINS[bin]))
                advance(1)
        self.tested_ = pd.concat(tables, ignore_index=True)
        self.thresholds_ = pd.DataFrame(summaries).set_index("bin")
        return self

    def _search_bin(
        self, patients: Sequence[ActivityIndex], free: np.ndarray, bin: int, seed: int
    ) -> pd.DataFrame:
        return evolve(
            partial(self.scores, patients, free, bin),
            BINS[bin],
            population=self.population,
            patience=self.patience,
            max_generations=self.max_generations,
            seed=seed,
        )

    def _summary_of_bin(
        self, patients: Sequence[ActivityIndex], free: np.ndarray, bin: int, tested: pd.DataFrame
    ) -> dict[str, Any]:
        """Average a bin's significant candidates, and return its row of ``thresholds_``."""
        allowed = tested[tested["allowed"]]
        significant = allowed[allowed["p"] < self.alpha]
        chosen = tested.nsmallest(1, "fitness") if significant.empty else significant
        average = chosen[THRESHOLDS].drop_duplicates().mean()
        scores = self.scores(patients, free, bin, np.array([average])).iloc[0]
        return {
            "bin": bin,
            "frequency": BINS[bin],
            **scores,
            "significant": len(significant),
            "best_p": allowed["p"].min(),
        }

    def scores(
        self,
        patients: Sequence[ActivityIndex],
        free: np.ndarray,
        bin: int,
        candidates: FloatArray,
        recordings: Sequence[int] | None = None,
    ) -> pd.DataFrame:
        """Score sets of thresholds by how well they part the two outcomes.

        Parameters
        ----------
        patients : list of ActivityIndex
            Each patient's magnitudes, from `index`.
        free : array of bool
            True for each patient who is seizure-free.
        bin : int
            The number of the frequency bin, as in ``thresholds_``.
        candidates : array of shape (candidates, 4)
            Rows of ``threshold``, ``high_threshold``, ``min_duration`` and ``min_rate``.
        recordings : list of int or None
            The place of the one recording to use, for each patient. By default all are used.

        Returns
        -------
        DataFrame
            For each candidate: its thresholds; ``u``, ``p`` and ``dif_r``; the numbers ``n_free``
            and ``n_other`` of patients with a positive channel; whether those are enough for it to
            be ``allowed``; and the ``fitness`` that the search minimises.
        """
        recording_of_each = [None] * len(patients) if recordings is None else recordings
        percentages = [
            patient.percentages(bin, candidates, recording)
            for patient, recording in zip(patients, recording_of_each, strict=True)
        ]
        scores = compare_groups(np.column_stack(percentages), free)

        free_lacking = self._patients_lacking(scores["n_free"], group_size=free.sum())
        others_lacking = self._patients_lacking(scores["n_other"], group_size=(~free).sum())
        n_lacking = free_lacking + others_lacking
        allowed = n_lacking == 0
        # U moves in steps of a half, so half of p only decides between candidates with equal U.
        fitness_if_allowed = scores["u"] + scores["p"] / 2
        # U is below the square of the number of patients, so an allowed candidate beats any other.
        fitness_if_not = len(free) ** 2 + n_lacking
        fitness = np.where(allowed, fitness_if_allowed, fitness_if_not)

        thresholds = dict(zip(THRESHOLDS, candidates.T, strict=True))
        return pd.DataFrame({**thresholds, **scores, "allowed": allowed, "fitness": fitness})

    def _patients_lacking(self, n_with_positive: FloatArray, group_size: int) -> FloatArray:
        """Return how many more patients of an outcome group would need a positive channel."""
        n_needed = max(np.ceil(self.min_share * group_size), FEWEST_PER_OUTCOME)
        return np.maximum(n_needed - n_with_positive, 0)

    @property
    def detector_(self) -> WaveclusterDetector:
        """The fitted detector of the bin with the lowest training p."""
        return self.detector_for()

    def detector_for(self, bin: int | None = None) -> WaveclusterDetector:
        """Return the fitted detector of one frequency bin.

        Parameters
        ----------
        bin : int or None
            The number of the bin, as in ``thresholds_``. By default, the best one in training.

        Returns
        -------
        WaveclusterDetector
            A detector with that bin's frequency and thresholds.
        """
        check_is_fitted(self, "thresholds_")
        best_first = self.thresholds_.sort_values(
            ["allowed", "p", "dif_r"], ascending=[False, True, False]
        )
        row = best_first.iloc[0] if bin is None else best_first.loc[bin]
        thresholds = {name: float(row[name]) for name in THRESHOLDS}
        detector = clone(self._checked_detector())
        return detector.set_params(freqs=[float(row["frequency"])], **thresholds)

    @obeys_verbose
    def detect(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Detect activities with the fitted detector of the best bin.

        Parameters
        ----------
        %(X_recordings)s
        %(verbose)s

        Returns
        -------
        HFOEvents or list of HFOEvents
            Each element's events. The report and the viewer show their positive channels.
        """
        detector = self.detector_for()
        if not self.thresholds_["significant"].any():
            warn("No set of thresholds was significant even in training, so these mean little.")

        def events_of(element: Any) -> HFOEvents:
            events = in_context(detector.predict(element), self.context_)
            # The table stays as it is, and the search is added to the events' history.
            return events.with_table(events.to_data_frame(), step=describe(self))

        return each_element(events_of, X)

    @obeys_verbose
    def predict(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Return the names of each element's positive channels.

        Parameters
        ----------
        %(X_recordings)s
        %(verbose)s

        Returns
        -------
        list of str
            The positive channels that have no excluded contact. A list of elements gives a list of
            such lists.
        """
        return predict_each(self._positive_channels, self.detect(X))

    def _positive_channels(self, events: HFOEvents) -> list[str]:
        eligible = eligible_channels(events)
        positive = [name for name in self.detector_.positive_channels(events) if name in eligible]
        return ChannelList(positive, layout_of_events(events))

    def score(self, X: Any, y: Any = None) -> float:
        """Return Dif-R, which is higher the better the thresholds part the two outcomes.

        Parameters
        ----------
        X : list of Patient
            The patients, with their recordings and resections.
        %(y_outcomes)s

        Returns
        -------
        float
            The seizure-free patients' mean resection percentage, less that of the others.
        """
        patients = as_elements(X)
        if not all(isinstance(patient, Patient) for patient in patients):
            raise HFOError("A score needs a Patient for each element, with resected=.")
        areas = self.predict(patients)
        percentages = [
            100 * resected_share(pd.Series(1.0, area), patient, area.layout)
            for area, patient in zip(areas, patients, strict=True)
        ]
        comparison = compare_groups(np.array([percentages]), known_outcomes(patients, y))
        return float(comparison["dif_r"][0])


def shared_bins(patients: Sequence[ActivityIndex]) -> set[int]:
    """Return the bins that every patient's recordings are sampled fast enough for."""
    return set.intersection(*(patient.bins for patient in patients))
