"""From the arguments to an analysis: the defaults or ``--like``, changed by what is given."""

import re
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from sklearn.base import clone

from .. import classifiers
from ..clinical.area import HFOArea
from ..core.choices import CONTACTS_MONTAGE
from ..core.errors import warn
from ..core.events.kinds import AUTO
from ..core.periods.episodes import EPISODES
from ..core.periods.stages import parse_stage
from ..detectors.base import Detector
from ..detectors.catalogue import make_detector, with_parameters
from ..io.clinical_tables.electrode_tables import read_coordinates
from ..preprocessing.periods import Period, PeriodSelector, is_auto
from ..workflows.account import Account, read_account
from ..workflows.analysis import Analysis
from .options import ANATOMY

_ALL_CORES = -1  # as a value of n_jobs
#: A start and a stop in seconds, such as ``10-20.5``.
_RANGE = re.compile(r"(\d+(?:\.\d+)?)\s*[-–:,]\s*(\d+(?:\.\d+)?)")


def account_from(args: Namespace, recordings: Sequence[Path] = ()) -> Account:
    """Return the checked analysis that the arguments ask for, of these recordings."""
    if args.like is None:
        base = Account(Analysis(), HFOArea(AUTO), {})
    else:
        base = read_account(args.like, recordings)
    analysis = _with_reading(base.analysis, args)
    if "detector" in args:  # hfo info detects nothing
        models = args.model or analysis.models
        analysis = replace(analysis, detector=_detector(analysis.detector, args), models=models)
    analysis.check_parameters()
    area = clone(base.area).set_params(**_given(args, *base.area.get_params()))
    if area.query == "":  # which takes back the query of --like
        area.set_params(query=None)
    area.check_parameters()
    sources = _given(args, "labels", "patient", *(option.name for option in ANATOMY.options))
    return Account(analysis, area, base.sources | sources)


def _given(args: Namespace, *names: str) -> dict[str, Any]:
    """Return those of some options that the user gave."""
    values = {name: getattr(args, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def _with_reading(base: Analysis, args: Namespace) -> Analysis:
    """Return an analysis with the arguments on how to read and prepare a recording."""
    changes = _given(args, *(field.name for field in fields(Analysis) if field.name != "detector"))
    # Either of these two replaces an earlier choice of both.
    if args.reference:
        changes.setdefault("montage", "auto")
    elif args.montage not in (None, CONTACTS_MONTAGE):
        changes["reference"] = None
    if args.grid:
        changes["grids"] = dict(args.grid)
    if args.electrodes is not None:
        changes["coordinates"] = read_coordinates(args.electrodes)
    reading = _given(args, "unit", "sfreq", "lowpass", "allow_truncated", "series", "layout")
    periods = selector_from(args, base.periods)
    return replace(base, **changes, reading={**base.reading, **reading}, periods=periods)


def _detector(base: Detector, args: Namespace) -> Detector:
    detector = base if args.detector is None else make_detector(args.detector)
    parameters = {"n_jobs": _n_jobs(args)}
    for name, value in args.set or ():
        parameters[name.replace("-", "_")] = value
    detector = with_parameters(detector, parameters)
    for path in args.model or ():
        model = classifiers.load_model(path)
        if hasattr(model, "detector_"):  # a saved search replaces the detector
            is_chosen = args.detector is not None or args.set
            if is_chosen and detector.description() != model.detector_.description():
                warn(f"{path} brings its own detector, so --detector and --set are not used.")
            detector = model.detector_.set_params(n_jobs=_n_jobs(args))
    return detector


def _n_jobs(args: Namespace) -> int:
    if args.n_jobs is not None:
        return int(args.n_jobs)
    runs_on_dask = bool(getattr(args, "scheduler", None))  # only hfo bids has this argument
    return 1 if runs_on_dask else _ALL_CORES


def selector_from(args: Namespace, earlier: PeriodSelector | None = None) -> PeriodSelector | None:
    """Return the `earlier` selector with the arguments that are given; None if there is neither."""
    options = {
        "include": _periods(args.include),
        "exclude": _periods(args.exclude),
        "margin": args.margin,
        "hypnogram": _hypnogram(args.hypnogram),
        "hypnogram_as": args.hypnogram_as,
    }
    given = {name: value for name, value in options.items() if value is not None}
    if earlier is None and not any(given.values()):
        return None
    return clone(earlier or PeriodSelector()).set_params(**given)


def _hypnogram(word: str | None) -> Path | str | None:
    return word if word is None or is_auto(word) else Path(word).expanduser().absolute()


def _periods(words: Sequence[str] | None) -> list[Period] | None:
    if words is None:
        return None
    return [_period(part) for word in words for part in _split(word)]


def _split(word: str) -> list[str]:
    """Split ``n2,n3`` at its commas, but not an annotation's description that has one."""
    parts = [part.strip() for part in word.split(",")]
    return parts if all(map(_is_known_period, parts)) else [word]


def _is_known_period(word: str) -> bool:
    is_stage = bool(parse_stage(word, expected=True))
    return is_stage or word.casefold() in EPISODES or _RANGE.fullmatch(word) is not None


def _period(word: str) -> Period:
    times = _RANGE.fullmatch(word)
    if times is None:
        return word
    start, stop = times.groups()
    return float(start), float(stop)
