"""What scikit-learn is doing with an estimator, for the sake of errors and warnings alone.

scikit-learn never tells an estimator how it will be scored. A scorer that needs `y` fails without
touching the estimator, and the score becomes NaN. So we look at the calls in progress. No result
depends on this: should scikit-learn rename its variables, its own messages appear instead of ours.
"""

import inspect
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from sklearn.base import is_classifier
from sklearn.metrics import get_scorer, get_scorer_names
from sklearn.pipeline import Pipeline

from ..errors import HFOError


def plain_scorer_of(estimator: Any) -> str | None:
    """Return the name of a scorer of scikit-learn's own that is to score `estimator`, if any."""
    for variables in _calls_in("sklearn.model_selection.", "sklearn.metrics."):
        scored = variables.get("estimator")
        while isinstance(scored, Pipeline):
            scored = scored[-1]
        if scored is not estimator:
            continue
        scorer = variables.get("scorer", variables.get("self"))
        several = getattr(scorer, "_scorers", None)
        for member in several.values() if isinstance(several, dict) else [scorer]:
            if name := _scorer_names().get(repr(member)):
                return name
    return None


def refuse_plain_scorer(estimator: Any) -> None:
    """Raise `HFOError` if `estimator` is to be scored as if it gave one label for each sample."""
    if name := plain_scorer_of(estimator):
        raise HFOError(
            f"scoring={name!r} needs one label for each patient, which {type(estimator).__name__} "
            f"does not predict. Use metrics.channel_scorer({name!r}) for an SOZClassifier, "
            f"metrics.event_scorer({name!r}) for a classifier of events, or "
            "metrics.detection_scorer() for a detector."
        )


def within_outcome_pipeline() -> bool:
    """Say whether a pipeline is running whose last step takes one label for each patient."""
    callers = (variables.get("self") for variables in _calls_in("sklearn.pipeline"))
    return any(isinstance(caller, Pipeline) and is_classifier(caller) for caller in callers)


def _calls_in(*modules: str) -> Iterator[Mapping[str, Any]]:
    """Yield the variables of each call in progress whose module's name starts so."""
    frame = inspect.currentframe()
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith(modules):
            yield frame.f_locals
        frame = frame.f_back


@cache
def _scorer_names() -> dict[str, str]:
    return {repr(get_scorer(name)): name for name in get_scorer_names()}
