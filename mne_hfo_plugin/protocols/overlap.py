"""Whether eHFOs are the HFOs on spikes, and whether different models find the same eHFOs."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..clinical.rates import check_events
from ..core.errors import HFOError
from ..core.estimators import as_samples
from ..core.events import HFOEvents
from ..viz.shares import draw_shares
from ..viz.style import AREA, FAINT, MARKS, canvas, plain, tidy
from .event_labels import classified_rows, with_dropped
from .patient_tests import compare_shares, patient_names
from .result import Result, check_distinct, finished

_EVENT_KEY = ["recording", "channel", "onset", "duration"]
_LOOKS = {
    "both": ("eHFO on a spike", AREA),
    "only_ehfo": ("eHFO alone", "#E69F00"),
    "only_spike": ("On a spike, no eHFO", MARKS["soz"][1]),
    "neither": ("Neither", FAINT),
}
_NO_EHFOS = "These events have no eHFO labels. Apply a classifier with task='ehfo'."


def spike_overlap(
    cohort: Any, *, ehfo: str = "ehfo_probability >= 0.5", spike: str | None = None
) -> Result:
    """Count each patient's events that are ``both`` eHFOs and spike HFOs, one only, or ``neither``.

    Parameters
    ----------
    cohort : HFOEvents, or a list of them
        Each patient's events. Those that an eHFO or spike classifier dropped still count.
    ehfo, spike : str
        Queries. By default `spike` takes a spike classifier's probability, or else the column
        ``with_spike``.

    Returns
    -------
    Result
        The four counts for each ``patient``, and ``ehfo_with_spike``, the share of the eHFOs.

    See Also
    --------
    model_overlap : That share for several models.

    Examples
    --------
    >>> events = hfo.TimeFrequencyDetector().predict(hfo.simulate_patient(shafts={"A": 4}))
    >>> table, figure = hfo.protocols.spike_overlap(events, ehfo="kind == 'frandr'")
    """
    samples = as_samples(cohort)
    counts = [_count(with_dropped(events, ("spike", "ehfo")), ehfo, spike) for events in samples]
    table = pd.DataFrame(counts, columns=list(_LOOKS))
    table.insert(0, "patient", patient_names(samples))
    table["ehfo_with_spike"] = table["both"] / (table["both"] + table["only_ehfo"])
    fig = canvas(None, 8, 3.2)
    ax = tidy(fig.subplots())
    below = np.zeros(len(table))
    for column, (label, colour) in _LOOKS.items():
        ax.bar(range(len(table)), table[column], bottom=below, color=colour, label=label)
        below = below + table[column]
    ax.set_xticks(range(len(table)), table["patient"].map(plain), rotation=90)
    ax.set_ylabel("Events")
    fig.legend(frameon=False, loc="outside right center", fontsize=8)
    return finished(table, fig, "eHFOs and spike HFOs", samples)


def _count(events: HFOEvents, ehfo: str, spike: str | None) -> tuple[int, int, int, int]:
    columns = events.to_data_frame().columns
    if "ehfo_probability" in ehfo and "ehfo_probability" not in columns:
        raise HFOError(_NO_EHFOS)
    if spike is None:
        spike = "spike_probability >= 0.5" if "spike_probability" in columns else "with_spike"
    both = len(events.query(f"({ehfo}) and ({spike})"))
    only_ehfo = len(events.query(ehfo)) - both
    only_spike = len(events.query(spike)) - both
    return both, only_ehfo, only_spike, len(events) - both - only_ehfo - only_spike


def model_overlap(labelled: Mapping[str, Sequence[HFOEvents]]) -> Result:
    """Compare several models' eHFOs with the HFOs on spikes, and with each other.

    The first is Figure 4 of Monsoor et al. (2023).

    Parameters
    ----------
    labelled : dict
        For each model, by name, the same patients' events with its labels: what `held_out_ehfos`
        gives with one `apply_to`.

    Returns
    -------
    Result
        A row for each ``model`` and ``patient``: the number of ``ehfos``, and ``ehfo_with_spike``,
        the share of them on a spike. ``table.attrs["tests"]`` compares that share between models
        by a paired t-test over patients. ``table.attrs["agreement"]`` has, for each patient and
        two models, the ``jaccard`` index: the eHFOs of both over the eHFOs of either.

    See Also
    --------
    spike_overlap : The counts for one model.
    """
    if not isinstance(labelled, Mapping) or len(labelled) < 2:
        raise HFOError("Give a dict of two models or more: each one's name and labelled events.")
    rows = {name: _labelled_rows(as_samples(cohort)) for name, cohort in labelled.items()}
    first_name, first = next(iter(rows.items()))
    for name, other in rows.items():
        if not other.index.equals(first.index):
            raise HFOError(
                f"{first_name!r} and {name!r} labelled different events. Apply every model to the "
                "same ones, with held_out_ehfos(..., apply_to=union)."
            )
    samples = as_samples(labelled[first_name])

    def count(flags: pd.Series) -> pd.Series:
        return flags.groupby("patient").sum().reindex(patient_names(samples), fill_value=0)

    is_ehfo = {name: own["is_ehfo"] == 1 for name, own in rows.items()}
    ehfos = pd.DataFrame({name: count(flags) for name, flags in is_ehfo.items()})
    judged = pd.DataFrame({n: count(is_ehfo[n] & rows[n]["is_spike"].notna()) for n in rows})
    on_spike = pd.DataFrame({n: count(is_ehfo[n] & (rows[n]["is_spike"] == 1)) for n in rows})
    shares = on_spike / judged
    jaccard = {
        (a, b): count(is_ehfo[a] & is_ehfo[b]) / count(is_ehfo[a] | is_ehfo[b])
        for a, b in combinations(rows, 2)
    }
    table = pd.DataFrame({"ehfos": ehfos.unstack(), "ehfo_with_spike": shares.unstack()})
    table = table.rename_axis(["model", "patient"]).reset_index()
    table.attrs["tests"] = compare_shares(on_spike, judged).to_dict("list")
    agreement = pd.concat(jaccard, names=["first", "second"]).reset_index(name="jaccard")
    table.attrs["agreement"] = agreement.to_dict("list")

    fig = canvas(None, 9, 3.5)
    left, right = fig.subplots(1, 2)
    draw_shares(left, shares, "Each model's eHFOs that are on a spike")
    by_pair = pd.DataFrame({f"{a} and {b}": values for (a, b), values in jaccard.items()})
    draw_shares(right, by_pair, "Two models' eHFOs that both found")
    return finished(table, fig, "Overlap of eHFOs", samples)


def _labelled_rows(cohort: Sequence[HFOEvents]) -> pd.DataFrame:
    """Return all patients' classified events, indexed and sorted by what identifies each."""
    if not cohort or any("ehfo_probability" not in check_events(e).to_data_frame() for e in cohort):
        raise HFOError(_NO_EHFOS)
    check_distinct(cohort)
    tables = [classified_rows(events).set_index(_EVENT_KEY) for events in cohort]
    return pd.concat(tables, keys=patient_names(cohort), names=["patient"]).sort_index()
