"""Whether any channel stands out, or the highest rate is what chance gives to one of many."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from ..core.events.counting import cross_of
from ..core.events.kinds import LABELS
from ..dsp.compiled import FloatArray

#: An area is focal below this p-value.
FOCAL_LEVEL = 0.01
#: The draws for a cross rate, which give p-values in steps of a twentieth of that level.
_DRAWS = 1999


def equal_rates_p(counts: Sequence[pd.DataFrame], seconds: pd.DataFrame) -> float:
    """Return the chance that equal rates on all channels make one stand out as far as this.

    With equal rates, the events fall on channels as a multinomial in proportion to their analysed
    times. The top channel is the one whose count is least likely so. Its binomial tail is
    multiplied by the number of channels, which bounds the multinomial's, and closely when small.

    Parameters
    ----------
    counts : list of DataFrame
        As `component_counts` gives them: one table, or those of spikes and HFOs for a cross rate.
    seconds : DataFrame
        The analysed times, in the same layout.
    """
    times = seconds.sum()
    times = times[times > 0]
    totals = [table.loc[seconds.index, times.index].sum().to_numpy(int) for table in counts]
    if len(times) < 2 or not np.prod(totals, axis=0, dtype=float).any():
        return 1.0
    shares = (times / times.sum()).to_numpy()
    if len(totals) > 1:
        return _cross_p(totals[0], totals[1], shares)
    tails = stats.binom.sf(totals[0] - 1, totals[0].sum(), shares)
    return float(min(len(tails) * tails.min(), 1))


def _cross_p(spikes: np.ndarray, hfos: np.ndarray, shares: FloatArray) -> float:
    """Deal out spikes and HFOs apart, since a cross rate varies more than a count of its size."""
    order = np.argsort(shares)  # so that the channels' order has no say in the draws
    expected = shares[order] * cross_of(float(spikes.sum()), float(hfos.sum()))

    def excess(first: np.ndarray, second: np.ndarray) -> FloatArray:
        return ((cross_of(first, second) - expected) / np.sqrt(expected)).max(axis=-1)

    rng = np.random.default_rng(0)
    drawn = [rng.multinomial(part.sum(), shares[order], _DRAWS) for part in (spikes, hfos)]
    reached = excess(*drawn) >= excess(spikes[order], hfos[order])
    return float((1 + reached.sum()) / (1 + _DRAWS))


def not_focal_text(kind: str, has_area: bool) -> str:
    """Return what a reader is told first when no channel stands out."""
    text = f"No channel stands out: the {LABELS[kind]} rates are within what equal rates give."
    if has_area:
        text += " The area may be chance, and so may its resection ratio."
    return text


def cohort_not_focal_text(table: pd.DataFrame) -> str | None:
    """Return the same for the patients of an `outcome_table`; None if it is so of none."""
    names = table.index[table["focal"].isin([False])]
    if names.empty:
        return None
    return (
        f"No channel stands out in {len(names)} of {len(table)} patients: {', '.join(names)}. "
        "Their areas may be chance, and so may what is predicted from them."
    )
