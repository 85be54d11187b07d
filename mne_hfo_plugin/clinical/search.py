"""Fitting a detector's thresholds to the outcome of surgery."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from ..core.channels.labels import ChannelList
from ..core.checks import check_number
from ..core.context import in_context, pooled
from ..core.errors import HFOError, ParameterError, require, warn
from ..core.estimators import SampleEstimator, as_samples, describe, each_sample
from ..core.events import HFOEvents
from ..core.feedback.callers import refuse_plain_scorer
from ..core.feedback.progress import progress
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.layout import layout_of_events
from ..core.patient import Patient
from ..detectors.wavecluster import BINS, WaveclusterDetector
from ..dsp.compiled import FloatArray
from .activity_index import FLOOR, ActivityIndex, compare_groups
from .outcome import known_outcomes
from .rates import eligible_channels
from .resection import resection_ratio

THRESHOLDS = ["threshold", "high_threshold", "min_duration", "min_rate"]


def _decoded(genes: FloatArray, frequency: float) -> FloatArray:
    """Spread the unit cube over the thresholds' ranges, which hold the thesis's examples."""
    low = FLOOR + 5 * genes[:, 0]
    high = low + 1 + (11 - low) * genes[:, 1]
    return np.column_stack(
        [low, high, 10 * genes[:, 2] / frequency, min(250, 8 * frequency) ** genes[:, 3]]
    )


class OutcomeSearch(SampleEstimator):
    """Fit the wavecluster thresholds so that the seizure-free had more positive channels resected.

    In each bin a genetic algorithm minimises the one-tailed Mann-Whitney U of the resection
    percentages, and the significant sets of thresholds are averaged (Park 2017). It needs the extra
    ``search``. The fit looks good even when there is nothing to find: believe only
    `protocols.validate_search`, or other patients.

    Parameters
    ----------
    detector : WaveclusterDetector or None
        Gives the bins and channels; its thresholds are not used. By default all bins.
    population : int
        The candidates in a generation.
    patience, max_generations : int
        The generations without gain that stop a search, and the most that it may have.
    min_share : float
        The share of each outcome group, two patients at least, that must keep a positive channel.
        Without it, the search would win by dropping patients.
    alpha : float
        The level below which a set of thresholds is significant.
    n_jobs : int or None
        Threads, over bins. -1 uses all cores.
    random_state : int or None
        The seed.

    Attributes
    ----------
    thresholds_ : DataFrame
        For each ``bin``: its ``frequency``, the four averaged thresholds, how many tested sets were
        ``significant`` (with none, the best one is taken), the ``best_p`` among them, and the
        training ``u``, ``p`` and ``dif_r`` of the averaged set.
    tested_ : DataFrame
        Every candidate, with its scores.
    simulated_ : bool
        Whether any patient was simulated, which figures then say.
    detector_ : WaveclusterDetector
        The fitted detector of the bin with the lowest training p, which `predict` uses.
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

    def _detector(self) -> WaveclusterDetector:
        detector = WaveclusterDetector() if self.detector is None else self.detector
        if not isinstance(detector, WaveclusterDetector):
            raise ParameterError(f"detector must be a WaveclusterDetector; got {detector!r}.")
        return detector.fit([])

    def index(self, X: Any, y: Any = None) -> tuple[list[ActivityIndex], np.ndarray]:
        """Compute patients' magnitudes once, for any number of fits; and say who is free."""
        require("search", "pymoo")
        for name, least in {"population": 4, "patience": 1, "max_generations": 1}.items():
            check_number(name, getattr(self, name), at_least=least, whole=True)
        for name in ("min_share", "alpha"):
            check_number(name, getattr(self, name), at_least=0, at_most=1)
        for patient in as_samples(X):
            if not (isinstance(patient, Patient) and patient.resected):
                raise HFOError(f"The search needs patients with a resection; got {patient!r}.")
        free = known_outcomes(as_samples(X), y)
        return [ActivityIndex(patient, self._detector()) for patient in as_samples(X)], free

    @obeys_verbose
    def fit(self, X: Any, y: Any = None, *, verbose: Verbose = None) -> Self:
        """Fit to patients with recordings and a resection, and to `y` or their own outcomes.

        `verbose` sets how much is said, as in MNE.
        """
        refuse_plain_scorer(self)
        return self.fit_indexed(*self.index(X, y))

    def fit_indexed(self, patients: Sequence[ActivityIndex], free: np.ndarray) -> Self:
        """Fit to what `index` gave."""
        if min(free.sum(), (~free).sum()) < 2:
            raise HFOError("The search needs two patients or more of each outcome.")
        bins = sorted(set.intersection(*(patient.bins for patient in patients)))
        seeds = np.random.default_rng(self.random_state).integers(2**31, size=len(BINS))
        jobs = (delayed(self._search)(patients, free, k, int(seeds[k])) for k in bins)
        tested, rows, self.context_ = [], [], pooled(patient.context for patient in patients)
        self.simulated_ = any(index.patient.simulated for index in patients)
        with progress("Searching", len(bins)) as advance:
            for k, table in zip(
                bins,
                Parallel(self.n_jobs, prefer="threads", return_as="generator")(jobs),
                strict=True,
            ):
                good = table[table["allowed"] & (table["p"] < self.alpha)]
                chosen = (good if len(good) else table.nsmallest(1, "fitness"))[
                    THRESHOLDS
                ].drop_duplicates()
                mean = chosen.mean().to_numpy()[None]
                scores = self.scores(patients, free, k, mean).iloc[0]
                rows.append(
                    {
                        "bin": k,
                        "frequency": BINS[k],
                        **scores,
                        "significant": len(good),
                        "best_p": table["p"][table["allowed"]].min(),
                    }
                )
                tested.append(table.assign(bin=k, frequency=BINS[k]))
                advance(1)
        self.tested_, self.thresholds_ = (
            pd.concat(tested, ignore_index=True),
            pd.DataFrame(rows).set_index("bin"),
        )
        return self

    @property
    def detector_(self) -> WaveclusterDetector:
        """The fitted detector of the bin with the lowest training p."""
        return self.detector_for()

    def detector_for(self, bin: int | None = None) -> WaveclusterDetector:
        """Return the fitted detector of one bin; by default, of the best in training."""
        check_is_fitted(self, "thresholds_")
        ranked = self.thresholds_.sort_values(
            ["allowed", "p", "dif_r"], ascending=[False, True, False]
        )
        row = ranked.iloc[0] if bin is None else ranked.loc[bin]
        return clone(self._detector()).set_params(
            freqs=[float(row["frequency"])], **row[THRESHOLDS].astype(float).to_dict()
        )

    def scores(
        self,
        patients: Sequence[ActivityIndex],
        free: np.ndarray,
        bin: int,
        candidates: FloatArray,
        recordings: Sequence[int] | None = None,
    ) -> pd.DataFrame:
        """Score rows of thresholds on patients: on all their recordings, or on one of each."""
        chosen = [None] * len(patients) if recordings is None else recordings
        percentages = np.column_stack(
            [p.percentages(bin, candidates, n) for p, n in zip(patients, chosen, strict=True)]
        )
        scores = compare_groups(percentages, free)
        needed = [max(np.ceil(self.min_share * group.sum()), 2) for group in (free, ~free)]
        lacking = np.maximum(needed[0] - scores["n_free"], 0) + np.maximum(
            needed[1] - scores["n_other"], 0
        )
        # An allowed set beats any other; and among those with the same U, the lowest p wins.
        fitness = np.where(lacking, len(free) ** 2 + lacking, scores["u"] + scores["p"] / 2)
        return pd.DataFrame(
            {
                **dict(zip(THRESHOLDS, candidates.T, strict=True)),
                **scores,
                "allowed": lacking == 0,
                "fitness": fitness,
            }
        )

    def _search(
        self, patients: Sequence[ActivityIndex], free: np.ndarray, bin: int, seed: int
    ) -> pd.DataFrame:
        from pymoo.algorithms.soo.nonconvex.ga import GA
        from pymoo.core.problem import Problem

        algorithm = GA(pop_size=self.population, eliminate_duplicates=False)
        algorithm.setup(
            Problem(n_var=4, n_obj=1, xl=0.0, xu=1.0),
            termination=("n_gen", self.max_generations + 1),
            seed=seed,
        )
        tables: list[pd.DataFrame] = []
        best, stalled = np.inf, 0
        while stalled < self.patience and len(tables) < self.max_generations:
            generation = algorithm.ask()
            tables.append(
                self.scores(patients, free, bin, _decoded(generation.get("X"), BINS[bin]))
            )
            fitness = tables[-1]["fitness"].to_numpy()
            algorithm.tell(infills=generation.set("F", fitness[:, None]))
            best, stalled = min(best, fitness.min()), 0 if fitness.min() < best else stalled + 1
        return pd.concat(tables, keys=range(len(tables)), names=["generation"]).reset_index(0)

    @obeys_verbose
    def detect(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Return the events of `detector_`, whose positive channels the report and napari show."""
        detector = self.detector_for()
        if not self.thresholds_["significant"].any():
            warn("No set of thresholds was significant even in training, so these mean little.")
        return each_sample(
            lambda sample: (e := in_context(detector.predict(sample), self.context_)).with_table(
                e.to_data_frame(), step=describe(self)
            ),
            X,
        )

    @obeys_verbose
    def predict(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Return the names of each sample's positive channels."""

        def names(events: HFOEvents) -> list[str]:
            eligible = eligible_channels(events)
            positive = self.detector_.positive_channels(events)
            return ChannelList(
                (name for name in positive if name in eligible), layout_of_events(events)
            )

        return each_sample(names, self.detect(X))

    def score(self, X: Any, y: Any = None) -> float:
        """Return Dif-R: the seizure-free patients' mean resection percentage, less the others'."""
        patients = as_samples(X)
        ratios = [
            resection_ratio(area, p)
            for area, p in zip(self.predict(patients), patients, strict=True)
        ]
        return float(
            compare_groups(100 * np.array([ratios]), known_outcomes(patients, y))["dif_r"][0]
        )
