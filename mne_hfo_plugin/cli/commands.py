"""From parsed arguments to calls of `workflows`."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..core.errors import HFOError, ReadError, warn
from ..core.patient import Patient
from ..io import read_labels
from ..io.clinical_tables.patient_ids import subject_of
from ..viz.screen import check_viewer
from ..workflows.folders import recordings_under
from ..workflows.overview import describe_recording
from ..workflows.tags import TAGS_FILE, find_tags
from .settings import account_from


def demo(args: Namespace) -> None:
    """Run ``hfo demo``."""
    from ..workflows.demo import run_demo

    if args.view:
        check_viewer()
    print(run_demo(args.out, overwrite=args.overwrite))
    if args.view:
        _show(args.out)


def view(args: Namespace) -> None:
    """Run ``hfo view``."""
    check_viewer()
    options = dict(vars(args))
    del options["command"]
    _show(**options)


def _show(results: Path | None, **sources: Any) -> None:
    import napari_hfo

    napari_hfo.view(results, **sources, block=True)


def info(args: Namespace) -> None:
    """Run ``hfo info``."""
    account = account_from(args, [args.recording.absolute()])
    patient = account.sources.get("patient")
    print(describe_recording(args.recording, account.analysis, patient=patient))


def sleep(args: Namespace) -> None:
    """Run ``hfo sleep``."""
    from ..workflows.sleep import propose_and_write

    paths = recordings_from(args)
    account = account_from(args, paths)
    summary = propose_and_write(
        paths,
        args.out,
        account.analysis,
        hypnogram=args.scored and args.scored.expanduser(),
        hypnogram_as=args.scored_as,
        patient=account.sources.get("patient"),
        overwrite=args.overwrite,
    )
    print(summary)


def detect(args: Namespace) -> None:
    """Run ``hfo detect``."""
    print(run_detection(args))


def recordings_from(args: Namespace) -> list[Path]:
    """Return the recordings that a command is given, with those in its folders."""
    paths = [
        path for item in args.recordings for path in recordings_under(item.absolute(), args.out)
    ]
    if len({path.resolve() for path in paths}) < len(paths):
        raise HFOError("A recording is given twice, and would count twice.")
    return paths


def run_detection(args: Namespace) -> str:
    """Do the work of ``hfo detect``, for the command or the viewer, and return its summary."""
    from ..workflows.results import detect_and_write

    given = [path.absolute() for path in args.recordings]
    paths = recordings_from(args)
    if args.tags is None and (args.out / TAGS_FILE).is_file():
        args = Namespace(**vars(args) | {"tags": args.out / TAGS_FILE})
    account = account_from(args, paths)
    if account.analysis.tags is None and (unused := find_tags(paths)):
        warn(f"The tags in {unused} are not used. To obey them, give that file as --tags.")
    sources = dict(account.sources)
    id = sources.pop("patient", None)
    patient = _labels(sources["labels"], id, paths[0]) if "labels" in sources else Patient(id=id)
    return detect_and_write(
        patient.with_recordings(paths),
        args.out,
        account.analysis,
        area=account.area,
        **sources,
        in_order=paths == given,
        overwrite=args.overwrite,
    )


def bids(args: Namespace) -> int:
    """Run ``hfo bids``. The status is 1 if anything failed."""
    from ..workflows.bids.run import run_bids

    account = account_from(args)
    run = run_bids(
        args.bids_root,
        args.out,
        account.analysis,
        participants=args.participant_label,
        session=args.session,
        task=args.task,
        labels=args.labels,
        area=account.area,
        rater=args.rater,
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
    from ..workflows.exports import export_results

    options = {"rater": args.rater, "recording": args.recording, "overwrite": args.overwrite}
    print(export_results(args.results, args.file, **options))


def _labels(table: Path, patient: str | None, recording: Path) -> Patient:
    """Read the labels. In a table of several patients, a BIDS file name says which."""
    try:
        return read_labels(table, patient=patient)
    except ReadError:
        if patient or subject_of(recording) is None:
            raise
    return read_labels(table, patient=subject_of(recording))
