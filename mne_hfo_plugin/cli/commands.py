"""From parsed arguments to calls of `workflows`."""

import os
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from sklearn.preprocessing import FunctionTransformer

from ..core.context import in_context
from ..core.errors import HFOError, ReadError, require
from ..core.patient import Patient
from ..detectors.catalogue import make_detector
from ..io import export_events, read_events, read_labels
from ..io.clinical_tables.electrode_tables import read_coordinates
from ..io.clinical_tables.layout_tables import read_layout
from ..preprocessing.reopening import open_signal
from ..workflows.analysis import Analysis
from ..workflows.overview import describe_recording
from .periods import selector_from

_ALL_CORES = -1  # as a value of n_jobs


def demo(args: Namespace) -> None:
    """Run ``hfo demo``."""
    from ..workflows.demo import run_demo

    if args.view:
        _check_viewer()
    print(run_demo(args.out, overwrite=args.overwrite))
    if args.view:
        _show(args.out)


def view(args: Namespace) -> None:
    """Run ``hfo view``."""
    _check_viewer()
    options = dict(vars(args))
    del options["command"]
    _show(**options)


def _check_viewer() -> None:
    require("napari", "napari", "qtpy")
    has_display = "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ
    if sys.platform == "linux" and not has_display:
        raise HFOError("The viewer needs a display, and there is none. report.html needs none.")


def _show(results: Path, **sources: Any) -> None:
    import napari_hfo

    napari_hfo.view(results, **sources, block=True)


def info(args: Namespace) -> None:
    """Run ``hfo info``."""
    print(describe_recording(args.recording, _reading(args)))


def detect(args: Namespace) -> None:
    """Run ``hfo detect``."""
    from ..workflows.results import detect_and_write

    paths = [path.absolute() for path in args.recordings]
    if len({path.resolve() for path in paths}) < len(paths):
        raise HFOError("A recording is given twice, which would count its events twice.")
    patient = _labels(args, paths[0]) if args.labels else Patient(id=args.patient)
    summary = detect_and_write(
        patient.with_recordings(paths),
        args.out,
        _analysis(args),
        kind=args.kind,
        rule=args.rule,
        query=args.query,
        mri=args.mri,
        resection=args.resection,
        atlas=args.atlas,
        frame=args.frame,
        overwrite=args.overwrite,
    )
    print(summary)


def bids(args: Namespace) -> int:
    """Run ``hfo bids``. The status is 1 if anything failed."""
    from ..workflows.bids.run import run_bids

    run = run_bids(
        args.bids_root,
        args.out,
        _analysis(args),
        participants=args.participant_label,
        session=args.session,
        task=args.task,
        labels=args.labels,
        kind=args.kind,
        rule=args.rule,
        query=args.query,
        scheduler=args.scheduler,
    )
    if run.caution:
        print(run.caution)
    print(f"Recordings: {run.analysed} analysed, {run.unchanged} unchanged. Results: {args.out}")
    for source, reason in run.failed.items():
        print(f"hfo: failed: {source}: {reason}", file=sys.stderr)
    return 1 if run.failed else 0


def export(args: Namespace) -> None:
    """Run ``hfo export``."""
    events = read_events(args.results)
    if args.file.suffix.lower() == ".ades":
        open_signal(events, args.recording)  # this form holds the signal too
    print(export_events(events, args.file, recording=args.recording, overwrite=args.overwrite))


def _labels(args: Namespace, recording: Path) -> Patient:
    """Read the labels. In a table of several patients, a BIDS file name says which."""
    try:
        return read_labels(args.labels, patient=args.patient)
    except ReadError:
        if args.patient or not recording.name.startswith("sub-"):
            raise
    subject, _, _ = recording.name.partition("_")
    return read_labels(args.labels, patient=subject)


def _reading(args: Namespace) -> Analysis:
    """Return an analysis with the arguments on how to read a recording."""
    options = {
        "unit": args.unit,
        "sfreq": args.sfreq,
        "lowpass": args.lowpass,
        "allow_truncated": args.allow_truncated,
    }
    if args.series:
        options["series"] = args.series
    if args.layout:  # read now, so that hfo bids sees a change in its content
        options["layout"] = read_layout(args.layout)
    return Analysis(
        montage=args.montage,
        reference=args.reference,
        grids=dict(args.grid) or None,
        reading=options,
        bad_channels=args.bad_channels,
        line_noise=args.line_noise,
        coordinates=None if args.electrodes is None else read_coordinates(args.electrodes),
        periods=selector_from(args),
    )


def _analysis(args: Namespace) -> Analysis:
    """Return an analysis with the arguments on reading, the detector and the saved models."""
    n_jobs = _n_jobs(args)
    parameters = {"n_jobs": n_jobs}
    for name, value in args.set:
        parameters[name.replace("-", "_")] = value
    detector = make_detector(args.detector, **parameters)
    models = []
    for path in args.model:
        from ..classifiers import load_model

        model = load_model(path)
        if hasattr(model, "detector_"):
            # A saved search replaces the detector, and gives the events the context it learned in.
            detector = model.detector_.set_params(n_jobs=n_jobs)
            model = FunctionTransformer(in_context, kw_args={"learned": model.context_})
        models.append(model)
    return replace(_reading(args), detector=detector, models=models)


def _n_jobs(args: Namespace) -> int:
    if args.n_jobs is not None:
        return int(args.n_jobs)
    runs_on_dask = bool(getattr(args, "scheduler", None))  # only hfo bids has this argument
    return 1 if runs_on_dask else _ALL_CORES
