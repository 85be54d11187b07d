"""What kinds of event each set of a union of detectors holds (Monsoor et al. 2023)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..clinical.rates import check_events
from ..core.checks import check_option
from ..core.errors import HFOError
from ..core.estimators import as_samples
from ..core.events import HFOEvents
from ..core.events.table import stack_rows
from ..detectors.union import similarity
from ..dsp.matching import overlapping_pairs
from ..metrics.matching import in_ticks
from ..viz.shares import draw_histogram, draw_shares
from ..viz.style import canvas
from .event_labels import CLASSES, classified_rows
from .patient_tests import compare_shares, patient_names
from .result import Result, check_distinct, finished

_TITLES = {"artefact": "Artefacts", "spike": "HFOs on a spike", "ehfo": "eHFOs"}


def _union_rows(cohort: Sequence[HFOEvents]) -> pd.DataFrame:
    """Return all patients' classified events, with ``patient`` and ``set`` as categories."""
    if not cohort or any("set" not in check_events(e).to_data_frame() for e in cohort):
        raise HFOError("This needs the events of a UnionDetector, which have a column 'set'.")
    check_distinct(cohort)
    names = patient_names(cohort)
    tables = [
        classified_rows(events).assign(patient=name)
        for name, events in zip(names, cohort, strict=True)
    ]
    rows = pd.concat(tables, ignore_index=True)
    if rows.empty:
        raise HFOError("The union found no event in any patient, so it has no sets to describe.")
    return rows.assign(
        patient=pd.Categorical(rows["patient"], names), set=pd.Categorical(rows["set"])
    )


def set_shares(cohort: Any) -> Result:
    """Return the shares of artefacts, spike HFOs and eHFOs in each set of a union.

    These are Table 1 and Figures 2B and 6A of Monsoor et al. (2023).

    Parameters
    ----------
    cohort : list of HFOEvents
        Each patient's events from a `UnionDetector`, after classifiers with the tasks
        ``artefact``, ``spike`` and ``ehfo``. Events that those dropped still count. Without a
        spike classifier, the column ``with_spike`` is used.

    Returns
    -------
    Result
        A row for each ``patient`` and ``set``: the number of ``candidates``, the share that is
        ``artefact``, the number of ``hfos`` left, and their shares ``spike`` and ``ehfo``. A share
        that nothing has labelled is NaN. ``table.attrs["tests"]`` compares each two sets by a
        paired t-test over patients, with ``p_adjusted`` for the pairs of each ``share``.

    See Also
    --------
    set_confidence : The probabilities behind the eHFO share.
    held_out_ehfos : Labels from models that never saw the patient.

    Examples
    --------
    >>> cohort = hfo.UnionDetector().predict(hfo.simulate_cohort(2, shafts={"A": 8}))
    >>> table, figure = hfo.protocols.set_shares(cohort)
    >>> counts = table.pivot(index="patient", columns="set", values="hfos")
    """
    samples = as_samples(cohort)
    groups = _union_rows(samples).groupby(["patient", "set"], observed=False)
    candidates = groups.size()
    table = pd.DataFrame({"candidates": candidates, "hfos": candidates})
    table["hfos"] -= groups["is_artefact"].sum().astype(int)
    fig = canvas(None, 10, 3.5)
    tests = []
    for name, ax in zip(CLASSES, fig.subplots(1, len(CLASSES)), strict=True):
        hits = groups[f"is_{name}"].sum()
        totals = groups[f"is_{name}"].count()
        table[name] = hits / totals
        tests.append(compare_shares(hits.unstack(), totals.unstack()).assign(share=name))
        draw_shares(ax, table[name].unstack(), _TITLES[name])
    table = table.reset_index().astype({"patient": str, "set": str})
    table.attrs["tests"] = pd.concat(tests).to_dict("list")
    return finished(table, fig, "The sets of the union", samples)


def set_confidence(cohort: Any) -> Result:
    """Return the histogram of the eHFO probability in each set of a union.

    This is Figure 6B of Monsoor et al. (2023). It pools the patients, and leaves out artefacts.

    Parameters
    ----------
    cohort : list of HFOEvents
        Each patient's events from a `UnionDetector`, after a classifier with the task ``ehfo``.

    Returns
    -------
    Result
        For each ``set``, the number of ``events`` with a probability from ``low`` to ``high``.

    See Also
    --------
    set_shares : The share of eHFOs in each patient.
    """
    samples = as_samples(cohort)
    rows = _union_rows(samples).dropna(subset="is_ehfo")
    if rows.empty:
        raise HFOError("These events have no eHFO labels. Apply a classifier with task='ehfo'.")
    sets = rows.groupby("set", observed=True)["ehfo_probability"]
    fig = canvas(None, 1 + 3 * len(sets), 3)
    parts = []
    for (name, values), ax in zip(sets, np.ravel(fig.subplots(1, len(sets))), strict=True):
        counts = draw_histogram(ax, values.to_numpy(), "eHFO probability", str(name))
        parts.append(counts.assign(set=name))
    return finished(pd.concat(parts, ignore_index=True), fig, "Confidence by set", samples)


def partner_similarity(first: Any, second: Any, *, rule: str = "paper") -> Result:
    """Return the histogram of each event's similarity to its best partner from another detector.

    Few events should lie near the `threshold` of a `UnionDetector`, or its sets depend on it.

    Parameters
    ----------
    first, second : HFOEvents, or lists of them
        Two detectors' events of the same recordings.
    rule : {"paper", "iou"}
        The `similarity` of `UnionDetector`.

    Returns
    -------
    Result
        The number of `first`'s ``events`` with a similarity from ``low`` to ``high``. An event
        that overlaps none has 0.

    Examples
    --------
    >>> patient = hfo.simulate_patient(shafts={"A": 4})
    >>> found = [detector.predict(patient) for detector in (hfo.MNIDetector(), hfo.STEDetector())]
    >>> table, figure = hfo.protocols.partner_similarity(*found)
    """
    check_option("rule", rule, ("paper", "iou"))
    own = [check_events(events) for events in as_samples(first)]
    others = [check_events(events) for events in as_samples(second)]
    recordings = [[events.recordings for events in cohort] for cohort in (own, others)]
    if not own or recordings[0] != recordings[1] or patient_names(own) != patient_names(others):
        raise HFOError("Give two detectors' events of the same recordings, in the same order.")
    best = [_best_similarity(a, b, rule) for a, b in zip(own, others, strict=True)]
    fig = canvas(None, 5, 3.2)
    table = draw_histogram(fig.subplots(), np.concatenate(best), "Similarity to the best partner")
    return finished(table, fig, "Agreement of two detectors", own)


def _best_similarity(first: HFOEvents, second: HFOEvents, rule: str) -> np.ndarray:
    n = len(first)
    best = np.zeros(n)
    if n and len(second):
        rows = stack_rows([first.to_data_frame(), second.to_data_frame()])
        ticks = in_ticks(rows.assign(group=rows.groupby(["recording", "channel"]).ngroup()))
        i, j = overlapping_pairs(ticks[:n], ticks[n:])
        np.maximum.at(best, i, similarity(ticks[i], ticks[j + n], rule))
    return best
