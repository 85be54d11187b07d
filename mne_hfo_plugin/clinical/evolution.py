"""The genetic algorithm of `OutcomeSearch`, and the ranges of thresholds that it explores.

Each candidate has four genes from 0 to 1. The ranges that they are spread over hold the examples
of Park (2017).
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..dsp.array_types import FloatArray
from .activity_index import FLOOR

#: One gene for each of the detector's four thresholds.
_N_GENES = 4
#: The most that the low threshold can be, as a multiple of the bin's RMS.
_HIGHEST_LOW = 6.0
#: The most that the high threshold can be, in the same unit.
_HIGHEST_HIGH = 12.0
#: The high threshold lies at least this far above the low one, in the same unit.
_LEAST_GAP = 1.0
#: The most that the minimum duration can be, in cycles of the bin's frequency.
_MOST_CYCLES = 10
#: The most that the minimum rate can be, in activities a minute.
_HIGHEST_RATE = 250
#: In a slow bin it is also at most this many activities a minute for each hertz.
_HIGHEST_RATE_PER_HZ = 8


def evolve(
    evaluate: Callable[[FloatArray], pd.DataFrame],
    frequency: float,
    *,
    population: int,
    patience: int,
    max_generations: int,
    seed: int,
) -> pd.DataFrame:
    """Evolve the thresholds of one bin, and return every candidate with its ``generation``.

    `evaluate` takes a row of four thresholds for each candidate. It returns a table with a row for
    each, whose column ``fitness`` is to be minimised.
    """
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem

    algorithm = GA(pop_size=population, eliminate_duplicates=False)
    problem = Problem(n_var=_N_GENES, n_obj=1, xl=0.0, xu=1.0)
    # The loop below decides when to stop, so pymoo's own limit lies beyond its last generation.
    algorithm.setup(problem, termination=("n_gen", max_generations + 1), seed=seed)

    tables: list[pd.DataFrame] = []
    best_fitness = np.inf
    generations_without_gain = 0
    while generations_without_gain < patience and len(tables) < max_generations:
        generation = algorithm.ask()
        genes = generation.get("X")  # pymoo calls the genes X, and the fitness F
        table = evaluate(_thresholds_of(genes, frequency))
        tables.append(table)
        fitness = table["fitness"].to_numpy()
        algorithm.tell(infills=generation.set("F", fitness[:, None]))
        if fitness.min() < best_fitness:
            best_fitness = fitness.min()
            generations_without_gain = 0
        else:
            generations_without_gain += 1
    tested = pd.concat(tables, keys=range(len(tables)), names=["generation"])
    return tested.reset_index("generation")


def _thresholds_of(genes: FloatArray, frequency: float) -> FloatArray:
    """Return each candidate's low and high thresholds, minimum duration and minimum rate."""
    low_gene, high_gene, duration_gene, rate_gene = genes.T
    low = FLOOR + (_HIGHEST_LOW - FLOOR) * low_gene
    room_for_high = _HIGHEST_HIGH - _LEAST_GAP - low
    high = low + _LEAST_GAP + room_for_high * high_gene
    min_duration = _MOST_CYCLES * duration_gene / frequency
    highest_rate = min(_HIGHEST_RATE, _HIGHEST_RATE_PER_HZ * frequency)
    min_rate = highest_rate**rate_gene  # from 1 a minute, on a logarithmic scale
    return np.column_stack([low, high, min_duration, min_rate])
