"""From the arguments to an analysis: the defaults or ``--like``, changed by what is given."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from sklearn.base import clone

from .. import classifiers
from ..clinical.area import HFOArea
from ..core.choices import CONTACTS_MONTAGE
from ..core.events.kinds import AUTO
from ..detectors.base import Detector
from ..detectors.catalogue import make_detector, with_parameters
from ..io.clinical_tables.electrode_tables import read_coordinates
from ..workflows.account import Account, read_account
from ..workflows.analysis import Analysis
from .options import ANATOMY
from .periods import selector_from

_ALL_CORES = -1  # as a value of n_jobs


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
            detector = model.detector_.set_params(n_jobs=_n_jobs(args))
    return detector


def _n_jobs(args: Namespace) -> int:
    if args.n_jobs is not None:
        return int(args.n_jobs)
    runs_on_dask = bool(getattr(args, "scheduler", None))  # only hfo bids has this argument
    return 1 if runs_on_dask else _ALL_CORES
