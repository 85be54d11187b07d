"""Whether any channel stands out, or the highest rate is what chance gives to one of many."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from ..core.events.counting import cross_of
from ..dsp.array_types import FloatArray
from .rates import combined

#: An area is focal below this p-value.
FOCAL_LEVEL = 0.01
#: The random draws for a cross rate, which give p-values in steps of a twentieth of that level.
_DRAWS = 1999


def equal_rates_p(counts: Sequence[pd.DataFrame], seconds: pd.DataFrame) -> float:
    """Return the chance that equal rates on all channels make one stand out as far as this.

    With equal rates, the events fall on the channels as a multinomial, in proportion to their
    analysed times. The top channel is the one whose count is least likely so. Its binomial tail is
    multiplied by the number of channels. That is an upper bound of the multinomial's p-value, and
    a close one when it is small.

    Parameters
    ----------
    counts : list of DataFrame
        The components of `Counts`: one table, or those of spikes and HFOs for a cross rate.
    seconds : DataFrame
        The analysed times, in the same layout.
    """
    totals = [table.loc[seconds.index, seconds.columns].sum().to_numpy() for table in counts]
    return p_of_totals(totals, seconds.sum().to_numpy())


def p_of_totals(counts: Sequence[np.ndarray], seconds: FloatArray) -> float:
    """Return `equal_rates_p` from each channel's sums over the intervals."""
    times = seconds[seconds > 0]
    totals = [np.rint(each[seconds > 0]).astype(int) for each in counts]
    if len(times) < 2 or not combined(totals).any():
        return 1.0
    time_shares = times / times.sum()
    if len(totals) == 1:
        return _count_p(totals[0], time_shares)
    spikes, hfos = totals
    return _cross_p(spikes, hfos, time_shares)


def _count_p(counts: np.ndarray, time_shares: FloatArray) -> float:
    chance_of_as_many = stats.binom.sf(counts - 1, counts.sum(), time_shares)
    return float(min(len(counts) * chance_of_as_many.min(), 1))


def _cross_p(spikes: np.ndarray, hfos: np.ndarray, time_shares: FloatArray) -> float:
    """Return the p-value of a cross rate, by simulation.

    A cross rate varies more than a count of its size, so no binomial describes it. Spikes and HFOs
    are each spread over the channels at random instead.
    """
    order = np.argsort(time_shares)  # so that the draws do not depend on the channels' order
    shares = time_shares[order]
    expected = shares * cross_of(float(spikes.sum()), float(hfos.sum()))

    def top_excess(spike_counts: np.ndarray, hfo_counts: np.ndarray) -> FloatArray:
        excess = (cross_of(spike_counts, hfo_counts) - expected) / np.sqrt(expected)
        return excess.max(axis=-1)

    rng = np.random.default_rng(0)
    random_spikes = rng.multinomial(spikes.sum(), shares, _DRAWS)
    random_hfos = rng.multinomial(hfos.sum(), shares, _DRAWS)
    as_extreme = top_excess(random_spikes, random_hfos) >= top_excess(spikes[order], hfos[order])
    return float((1 + as_extreme.sum()) / (1 + _DRAWS))  # what was observed counts as one draw
