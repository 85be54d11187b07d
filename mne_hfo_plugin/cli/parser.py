"""The command's arguments. Those of an analysis are declared in `options`."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from ..core.errors import ParameterError
from ..core.version import __version__
from . import options


def build_parser() -> argparse.ArgumentParser:
    """Return the parser. Each subcommand is a function of that name in `commands`."""
    parser = argparse.ArgumentParser(
        prog="hfo",
        description="Find high-frequency oscillations in intracranial EEG. "
        "Research software, not a medical device.",
    )
    parser.add_argument("--version", action="version", version=f"mne-hfo-plugin {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _define_demo(commands)
    _define_info(commands)
    _define_sleep(commands)
    _define_detect(commands)
    _define_bids(commands)
    _define_view(commands)
    _define_export(commands)
    return parser


def _command(commands: Any, name: str, text: str) -> argparse.ArgumentParser:
    return commands.add_parser(name, help=text, description=text, allow_abbrev=False)


def _define_demo(commands: Any) -> None:
    demo = _command(
        commands, "demo", "simulate a patient, analyse the recording and write a report"
    )
    demo.add_argument(
        "--out", type=Path, default=Path("hfo-demo"), metavar="DIR", help="default: hfo-demo"
    )
    options.OVERWRITE.add_to(demo)
    demo.add_argument("--view", action="store_true", help="then open the result in napari")


def _define_info(commands: Any) -> None:
    info = _command(commands, "info", "show what a recording holds, and what would be analysed")
    info.add_argument("recording", type=Path, metavar="RECORDING")
    info.add_argument("--patient", metavar="ID", help="whose rows of --layout")
    _add_reading(info, options.TIME)


def _define_sleep(commands: Any) -> None:
    sleep = _command(
        commands,
        "sleep",
        "propose likely NREM sleep in one patient's recordings; tested on simulated nights only",
    )
    sleep.add_argument("recordings", type=Path, nargs="+", metavar="RECORDING")
    sleep.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="PATH",
        help="a folder; or for one recording, a .tsv or .csv file",
    )
    sleep.add_argument(
        "--hypnogram",
        dest="scored",
        type=Path,
        metavar="FILE",
        help="scored stages to compare with; {name} stands for each recording's name",
    )
    options.HYPNOGRAM_AS.add_to(sleep, dest="scored_as")
    options.OVERWRITE.add_to(sleep)
    sleep.add_argument("--patient", metavar="ID", help="whose rows of --layout")
    _add_reading(sleep)
    sleep.set_defaults(include=None, exclude=None, margin=None, hypnogram=None, hypnogram_as=None)


def _define_detect(commands: Any) -> None:
    text = "find HFOs and their area in the recordings of one patient"
    _add_detect_arguments(_command(commands, "detect", text))


def _add_detect_arguments(detect: argparse.ArgumentParser) -> None:
    detect.add_argument(
        "recordings", type=Path, nargs="+", metavar="RECORDING", help="files, or a folder of them"
    )
    options.OUT.add_to(detect, required=True)
    options.LIKE.add_to(detect)
    for group in options.DETECT:
        group.add_to(detect)


class _RaisingParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ParameterError(f"Cannot use the {message}.")


def parse_detect(words: Sequence[str]) -> argparse.Namespace:
    """Read what follows ``hfo detect``. A mistake raises an error, and ends no program."""
    parser = _RaisingParser(allow_abbrev=False)
    _add_detect_arguments(parser)
    return parser.parse_args(words)


def _define_bids(commands: Any) -> None:
    bids = _command(
        commands,
        "bids",
        "analyse every patient of a BIDS data set, or bring the results up to date",
    )
    bids.add_argument("bids_root", type=Path, metavar="BIDS_ROOT")
    bids.add_argument("out", type=Path, metavar="OUT", help="a new folder, or an earlier run's")
    bids.add_argument(
        "level",
        nargs="?",
        choices=("participant", "group"),
        help="accepted, as by any BIDS App; both levels always run",
    )
    bids.add_argument(
        "--participant-label", "--participant_label", nargs="+", metavar="ID", help="default: all"
    )
    bids.add_argument("--session", metavar="ID", help="default: all, pooled")
    bids.add_argument(
        "--task",
        nargs="+",
        action="extend",
        metavar="LABEL",
        help="analyse and pool these tasks' runs; by default all are analysed, but ictal and "
        "stimulation runs stay out of the summary of a patient who has others",
    )
    bids.add_argument(
        "--rater", metavar="NAME", help="apply this rater's reviews to the cohort's files"
    )
    bids.add_argument("--scheduler", metavar="ADDRESS", help="of Dask, to run there")
    options.LABELS.add_to(bids)
    _add_reading(bids, options.TIME, options.DETECTION, options.AREA)


def _define_view(commands: Any) -> None:
    view = _command(commands, "view", "show a result or a recording, in napari")
    view.add_argument(
        "results",
        type=Path,
        nargs="?",
        metavar="PATH",
        help="what hfo detect wrote; or a recording, to look at before any detection",
    )
    for name, text in {
        "mri": "NIfTI or MGZ",
        "ct": "shown as it is, unless you give --transform or --register",
        "electrodes": "a table of name, x, y, z, or Slicer's points",
        "resection": "a mask on the MRI",
        "atlas": "such as aparc+aseg.mgz, for each contact's region",
        "transform": "from the CT to the MRI: 4×4, scanner RAS, as text",
    }.items():
        view.add_argument(f"--{name}", type=Path, metavar="FILE", help=text)
    view.add_argument(
        "--recording",
        type=Path,
        action="append",
        metavar="PATH",
        help="where a recording is now, if it has moved: its file or folder; may be repeated",
    )
    view.add_argument("--surface", type=Path, nargs="+", metavar="FILE", help="such as lh.pial")
    options.FRAME.add_to(view)
    view.add_argument(
        "--electrodes-on", choices=("mri", "ct"), help="default: as they were saved, or else mri"
    )
    view.add_argument("--register", action="store_true", help="register the CT to the MRI first")
    view.add_argument(
        "--radiological",
        action="store_true",
        help="show the patient's left on the right of the screen",
    )
    view.add_argument("--rater", metavar="NAME", help="who reviews; each rater has their own file")
    view.add_argument(
        "--blind", action="store_true", help="hide names, labels, rates and the detector's opinion"
    )


def _define_export(commands: Any) -> None:
    export = _command(commands, "export", "write a result for Excel, BIDS, MNE or AnyWave")
    export.add_argument(
        "results", type=Path, metavar="DIR", help="what hfo detect or hfo bids wrote"
    )
    export.add_argument(
        "file", type=Path, metavar="FILE", help="ending in .xlsx, .tsv, .mrk, .ades or -annot.fif"
    )
    export.add_argument("--recording", metavar="NAME", help="which, for a form that holds one")
    export.add_argument("--rater", metavar="NAME", help="apply this rater's review first")
    options.OVERWRITE.add_to(export)


def _add_reading(parser: argparse.ArgumentParser, *groups: options.Group) -> None:
    """Add the options on how to read a recording, and further groups."""
    options.LIKE.add_to(parser)
    for group in (options.READING, *groups):
        group.add_to(parser)
