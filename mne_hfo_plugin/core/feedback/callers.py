"""What scikit-learn is doing with an estimator, for the sake of errors and warnings alone.

scikit-learn never tells an estimator how it will be scored. A scorer that needs `y` fails without
touching the estimator, and the score becomes NaN. So we look at the calls in progress. No result
depends on this: should scikit-learn rename its variables, its own messages appear instead of ours.
They may also appear in a worker process, which does not see the call that named the scorer.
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
    will_be_scored = False
    for variables in _calls_in("sklearn.model_selection.", "sklearn.metrics."):
        caller = variables.get("self")
        if _last_step(variables.get("estimator")) is estimator:
            name = _name_of(variables.get("scorer", caller))
            if name:
                return name
            will_be_scored |= variables.get("scorer") is not None
        # Several scorers are wrapped in an object that does not show them. The nearest
        # cross-validation or search has them as the user gave them, in its argument `scoring`.
        if will_be_scored and "scoring" in variables:
            return _first_plain_scorer(variables["scoring"])
        if will_be_scored and hasattr(caller, "scoring"):
            return _first_plain_scorer(getattr(caller, "scoring", None))
    return None


def _last_step(estimator: Any) -> Any:
    while isinstance(estimator, Pipeline):
        estimator = estimator[-1]
    return estimator


def _first_plain_scorer(scoring: Any) -> str | None:
    """Return the name of the first of scikit-learn's own scorers in a value of ``scoring``."""
    if isinstance(scoring, Mapping):
        scorers = list(scoring.values())
    elif isinstance(scoring, list | tuple | set):
        scorers = list(scoring)
    else:
        scorers = [scoring]
    return next(filter(None, map(_name_of, scorers)), None)


def _name_of(scorer: Any) -> str | None:
    """Return the name of one of scikit-learn's own scorers, given it or its name."""
    if isinstance(scorer, str):
        return scorer
    return _scorer_names().get(repr(scorer)) if callable(scorer) else None


def refuse_plain_scorer(estimator: Any) -> None:
    """Raise `HFOError` if `estimator` is to be scored as if it gave one label for each sample."""
    name = plain_scorer_of(estimator)
    if name:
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
    """Yield the variables of each call in progress in these modules, the innermost first."""
    frame = inspect.currentframe()
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith(modules):
            yield frame.f_locals
        frame = frame.f_back


@cache
def _scorer_names() -> dict[str, str]:
    return {repr(get_scorer(name)): name for name in get_scorer_names()}
