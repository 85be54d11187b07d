"""What kinds of event each set of a union of detectors holds (Monsoor et al. 2023).

A union's *sets* are the events that all its detectors found, and those that only one found.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..clinical.rates import as_cohort, check_events
from ..core.checks import check_option
from ..core.docs import fill_doc
from ..core.errors import HFOError
from ..core.estimators import as_elements
from ..core.events import HFOEvents
from ..core.events.table import stack_rows
from ..core.identity import check_distinct, patient_names
from ..detectors.union import similarity
from ..dsp.matching import overlapping_pairs
from ..metrics.matching import in_ticks
from ..viz.style import canvas
from ..viz.validation import draw_histogram, draw_shares
from .event_labels import CLASSES, classified_rows
from .patient_tests import compare_shares
from .result import Result, finished

_TITLES = {"artefact": "Artefacts", "spike": "HFOs on a spike", "ehfo": "eHFOs"}
_INCHES_PER_HISTOGRAM = 3


@fill_doc
def set_shares(cohort: Any) -> Result:
    """Return the shares of artefacts, spike HFOs and eHFOs in each set of a union of detectors.

    These are Table 1 and Figures 2B and 6A of Monsoor et al. [1]_. The sets are the events that
    all the detectors found, and those that only one of them found.

    Parameters
    ----------
    cohort : list of HFOEvents
        Each patient's events from a `UnionDetector`, after classifiers with the tasks
        ``artefact``, ``spike`` and ``ehfo``. Events that those dropped still count. Without a
        spike classifier, the column ``with_spike`` is used.

    Returns
    -------
    Result
        The table has a row for each ``patient`` and ``set``: the number of ``candidates``, the
        share that is ``artefact``, the number of ``hfos`` left, and their shares ``spike`` and
        ``ehfo``. A share that nothing has labelled is NaN.

        ``table.attrs["tests"]`` compares each two sets by a paired t-test over patients. Its
        ``p_adjusted`` allows for the number of pairs of each ``share``, by Holm's method.

    See Also
    --------
    set_confidence : The probabilities behind the eHFO share.
    held_out_ehfos : Labels from models that never saw the patient.

    References
    ----------
    .. [1] %(monsoor_2023)s

    Examples
    --------
    These four events stand in for the output of a union and an eHFO classifier.

    >>> import mne_hfo_plugin as hfo
    >>> import pandas as pd
    >>> marks = pd.DataFrame({"onset": [1, 2, 3, 4], "duration": 0.05, "channel": "A1"})
    >>> marks["set"] = ["intersection", "intersection", "only_ste", "only_ste"]
    >>> marks["ehfo_probability"] = [0.97, 0.92, 0.62, 0.12]
    >>> events = hfo.HFOEvents.from_data_frame(marks, channels=["A1"], seconds=60)
    >>> table, figure = hfo.protocols.set_shares([events])
    >>> table[["set", "hfos", "ehfo"]]
                set  hfos  ehfo
    0  intersection     2   1.0
    1      only_ste     2   0.5
    """
    elements = as_elements(cohort)
    sets = _union_rows(elements).groupby(["patient", "set"], observed=False)
    n_candidates = sets.size()
    n_artefacts = sets["is_artefact"].sum().astype(int)
    table = pd.DataFrame({"candidates": n_candidates, "hfos": n_candidates - n_artefacts})

    fig = canvas(None, width=10, height=3.5)
    tests = []
    for name, ax in zip(CLASSES, fig.subplots(1, len(CLASSES)), strict=True):
        n_in_class = sets[f"is_{name}"].sum()
        n_labelled = sets[f"is_{name}"].count()
        table[name] = n_in_class / n_labelled
        test = compare_shares(n_in_class.unstack("set"), n_labelled.unstack("set"))
        tests.append(test.assign(share=name))
        draw_shares(ax, table[name].unstack("set"), _TITLES[name])
    table = table.reset_index().astype({"patient": str, "set": str})
    table.attrs["tests"] = pd.concat(tests).to_dict("list")
    return finished(table, fig, "The sets of the union", elements)


@fill_doc
def set_confidence(cohort: Any) -> Result:
    """Return the histogram of the eHFO probability in each set of a union of detectors.

    This is Figure 6B of Monsoor et al. [1]_. It pools the patients, and leaves out artefacts.

    Parameters
    ----------
    cohort : list of HFOEvents
        Each patient's events from a `UnionDetector`, after a classifier with the task ``ehfo``.

    Returns
    -------
    Result
        For each ``set``, the table has the number of ``events`` with a probability from ``low`` to
        ``high``.

    See Also
    --------
    set_shares : The share of eHFOs in each patient.

    References
    ----------
    .. [1] %(monsoor_2023)s

    Examples
    --------
    These four events stand in for the output of a union and an eHFO classifier.

    >>> import mne_hfo_plugin as hfo
    >>> import pandas as pd
    >>> marks = pd.DataFrame({"onset": [1, 2, 3, 4], "duration": 0.05, "channel": "A1"})
    >>> marks["set"] = ["intersection", "intersection", "only_ste", "only_ste"]
    >>> marks["ehfo_probability"] = [0.97, 0.92, 0.62, 0.12]
    >>> events = hfo.HFOEvents.from_data_frame(marks, channels=["A1"], seconds=60)
    >>> table, figure = hfo.protocols.set_confidence([events])
    >>> table.query("low >= 0.8").groupby("set")["events"].sum().to_dict()
    {'intersection': 2, 'only_ste': 0}
    """
    elements = as_elements(cohort)
    rows = _union_rows(elements).dropna(subset="is_ehfo")
    if rows.empty:
        raise HFOError("These events have no eHFO labels. Apply a classifier with task='ehfo'.")
    sets = rows.groupby("set", observed=True)["ehfo_probability"]
    fig = canvas(None, width=1 + _INCHES_PER_HISTOGRAM * len(sets), height=3)
    axes = fig.subplots(1, len(sets), squeeze=False)[0]
    histograms = []
    for ax, (name, probabilities) in zip(axes, sets, strict=True):
        histogram = draw_histogram(ax, probabilities.to_numpy(), "eHFO probability", str(name))
        histograms.append(histogram.assign(set=name))
    return finished(pd.concat(histograms, ignore_index=True), fig, "Confidence by set", elements)


def _union_rows(cohort: Sequence[HFOEvents]) -> pd.DataFrame:
    """Return all patients' classified events in one table."""
    from_union = ["set" in check_events(events).to_data_frame() for events in cohort]
    if not cohort or not all(from_union):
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
    # As categories, these give a patient a group for each set, even one that holds no event.
    rows["patient"] = pd.Categorical(rows["patient"], categories=names)
    rows["set"] = pd.Categorical(rows["set"])
    return rows


@fill_doc
def partner_similarity(first: Any, second: Any, *, rule: str = "paper") -> Result:
    r"""Return the histogram of each event's similarity to its best partner from another detector.

    Few events should lie near the ``threshold`` of a `UnionDetector`. Otherwise its sets depend on
    that threshold.

    Parameters
    ----------
    first, second : HFOEvents, or lists of them
        Two detectors' events of the same recordings.
    rule : {"paper", "iou"}
        How similarity is measured, as in `UnionDetector`.

    Returns
    -------
    Result
        The table has the number of the first detector's ``events`` with a similarity from ``low``
        to ``high``. An event that overlaps none has 0.

    See Also
    --------
    set_shares : What the sets of the union hold.

    Notes
    -----
    Take two overlapping events of one channel, with starts :math:`s_1 \le s_2` and ends
    :math:`e_1, e_2`. By the rule ``paper`` [1]_, their similarity is 1 if one contains the other,
    and otherwise

    .. math:: \frac{e_1 - s_2}{e_2 - s_2}.

    By the rule ``iou`` it is the length of their intersection over that of their union.

    References
    ----------
    .. [1] %(monsoor_2023)s

    Examples
    --------
    Here the simulator's true events stand in for a second detector's.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> found = hfo.STEDetector(threshold=3).predict(patient)
    >>> table, figure = hfo.protocols.partner_similarity(found, patient.true_events)
    >>> print(table.query("low >= 0.5")["events"].sum(), "of", len(found))
    2 of 2
    """
    check_option("rule", rule, ("paper", "iou"))
    first_cohort = as_cohort(first)
    second_cohort = as_cohort(second)
    if not first_cohort or not _of_same_recordings(first_cohort, second_cohort):
        raise HFOError("Give two detectors' events of the same recordings, in the same order.")
    by_patient = [
        _best_similarities(first_events, second_events, rule)
        for first_events, second_events in zip(first_cohort, second_cohort, strict=True)
    ]
    similarities = np.concatenate(by_patient)
    fig = canvas(None, width=5, height=3.2)
    table = draw_histogram(fig.subplots(), similarities, "Similarity to the best partner")
    return finished(table, fig, "Agreement of two detectors", first_cohort)


def _of_same_recordings(first: Sequence[HFOEvents], second: Sequence[HFOEvents]) -> bool:
    if patient_names(first) != patient_names(second):
        return False
    return [events.recordings for events in first] == [events.recordings for events in second]


def _best_similarities(first: HFOEvents, second: HFOEvents, rule: str) -> np.ndarray:
    """Return the similarity of each event of `first` to its best partner in `second`."""
    best = np.zeros(len(first))
    if not len(first) or not len(second):
        return best
    # Both tables are numbered together, so that a channel has the same group in each.
    rows = stack_rows([first.to_data_frame(), second.to_data_frame()])
    rows["group"] = rows.groupby(["recording", "channel"]).ngroup()
    first_spans, second_spans = np.split(in_ticks(rows), [len(first)])
    first_rows, second_rows = overlapping_pairs(first_spans, second_spans)
    of_pairs = similarity(first_spans[first_rows], second_spans[second_rows], rule)
    np.maximum.at(best, first_rows, of_pairs)
    return best
