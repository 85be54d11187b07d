"""The options of an analysis. The command's parser and the viewer's form are both built from them.

An option is None unless it is given, so that ``--like`` can supply it.
"""

import argparse
import ast
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core.choices import (
    AREA_RULES,
    BAD_CHANNELS,
    BAD_PERIODS,
    CONTACTS_MONTAGE,
    DEFAULT_DETECTOR,
    DETECTORS,
    FRAMES,
    MONTAGES,
)
from ..core.events.kinds import AREA_KINDS, AUTO


@dataclass(frozen=True)
class Option:
    """One option.

    Attributes
    ----------
    name : str
        Its name in the parsed arguments. Its flag has hyphens in place of underscores.
    help, metavar, type, choices, action, nargs
        As in `argparse`.
    default : str
        What holds if it is not given, for a form to show.
    label : str
        What a form calls it, if not by its name.
    is_common : bool
        Whether a form keeps it in sight.
    is_patients_own : bool
        Whether a form clears it for another patient.
    """

    name: str
    help: str
    metavar: str | None = None
    type: Callable[[str], Any] | None = None
    choices: Sequence[str] | None = None
    action: Any = None
    nargs: str | None = None
    default: str = ""
    label: str = ""
    is_common: bool = False
    is_patients_own: bool = False

    @property
    def flag(self) -> str:
        """What is typed before its value."""
        return "--" + self.name.replace("_", "-")

    @property
    def is_switch(self) -> bool:
        """Whether it takes no value."""
        return self.action in ("store_true", argparse.BooleanOptionalAction)

    @property
    def takes_several(self) -> bool:
        """Whether its value is a list."""
        return self.action in ("append", "extend")

    def add_to(self, parser: Any, **more: Any) -> None:
        """Add it to a parser or to one of its groups."""
        names = ("help", "metavar", "type", "choices", "action", "nargs")
        given = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        parser.add_argument(self.flag, **(given | more))


@dataclass(frozen=True)
class Group:
    """Options under one `title`."""

    title: str
    description: str | None
    options: tuple[Option, ...]

    def add_to(self, parser: argparse.ArgumentParser) -> None:
        """Add the options to a parser."""
        group = parser.add_argument_group(self.title, self.description)
        for option in self.options:
            option.add_to(group)


def assignment(text: str) -> tuple[str, Any]:
    """Split ``NAME=VALUE``."""
    name, equals, value = text.partition("=")
    if not (name.strip() and equals and value.strip()):
        raise argparse.ArgumentTypeError(f"write NAME=VALUE; got {text!r}")
    return name.strip(), _value(value.strip())


def _value(text: str) -> Any:
    """Read a Python literal. Anything else is text, or a list if it has commas."""
    words = {"true": True, "false": False, "none": None}
    if text.casefold() in words:
        return words[text.casefold()]
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        items = text.strip("[]()").split(",")
        return [_value(item.strip()) for item in items] if len(items) > 1 else items[0]


def _file(name: str, help: str, **more: Any) -> Option:
    """Return an option that names one of a patient's own files."""
    return Option(name, help, "FILE", Path, is_patients_own=True, **more)


OUT = Option(
    "out",
    "where to write",
    "DIR",
    Path,
    default="a new folder beside the recording",
    label="Results",
    is_common=True,
    is_patients_own=True,
)
OVERWRITE = Option(
    "overwrite",
    "replace earlier results",
    action="store_true",
    label="Replace earlier results",
    is_common=True,
    is_patients_own=True,
)
LABELS = _file("labels", "SOZ, resection and outcome: CSV, TSV or XLSX", is_common=True)
PATIENT = Option(
    "patient",
    "a pseudonym; or which row of --labels",
    "ID",
    label="Pseudonym",
    is_common=True,
    is_patients_own=True,
)
LIKE = Option(
    "like",
    "analyse as the result in this folder was analysed; any other option overrides it",
    "DIR",
    Path,
)
HYPNOGRAM_AS = Option(
    "hypnogram_as",
    "how to read a hypnogram that could mean two things, as in clock,sleepseeg: clock or "
    "elapsed; day1, day2...; yasa, rk or sleepseeg; lengths or ends",
    "WORDS",
    action="append",
    is_patients_own=True,
)
FRAME = Option(
    "frame",
    "of the electrodes; mni152 and fsaverage show a template brain when there is no MRI",
    choices=FRAMES,
    is_patients_own=True,
)

READING = Group(
    "reading",
    "The password of a MEF3 session is taken from the variable HFO_MEF_PASSWORD.",
    (
        Option(
            "montage",
            "default: auto, which is bipolar where the names allow it. average, shaft, laplacian "
            "and contacts subtract the mean of all contacts, of the shaft, of the neighbours, or "
            "of those in --reference",
            choices=(*MONTAGES, CONTACTS_MONTAGE),
            default="auto",
            is_common=True,
        ),
        Option(
            "reference",
            "contacts to refer to, such as A7-8 B9 in white matter; implies --montage contacts",
            "CONTACT",
            action="extend",
            nargs="+",
        ),
        _file(
            "layout",
            "a table that corrects how channel names are read; hfo info shows how they are. "
            "It may differ by patient, by a column participant_id or {participant_id} in its path",
        ),
        Option(
            "grid",
            "a grid with N contacts in a row, so that no pair spans a row's end",
            "SHAFT=N",
            assignment,
            action="append",
        ),
        _file(
            "tags",
            "the bad channels, seizures and time that were tagged in the signal browser; "
            "hfo detect by default takes the tags.json in --out",
            is_common=True,
        ),
        Option(
            "bad_channels",
            "leave out the broken ones (flat, clipped, mis-scaled; the default), every suspect "
            "one (noisy too), or none",
            choices=BAD_CHANNELS,
            default="broken",
        ),
        Option(
            "bad_periods",
            "leave out the times at which a contact is flat, saturated, noisy, stimulated or "
            "without brain signal (auto, the default), or none",
            choices=BAD_PERIODS,
            default="auto",
        ),
        _file("electrodes", "coordinates, for grids' rows and the report's map"),
        Option(
            "line_noise",
            "remove 50 or 60 Hz mains noise",
            action=argparse.BooleanOptionalAction,
            label="Remove mains noise",
        ),
        Option(
            "unit", "the unit of a plain matrix, or the true one if the header is wrong: V, mV, uV"
        ),
        Option(
            "sfreq",
            "the rate of a plain matrix, or which of a mixed file",
            "HZ",
            float,
            label="Sampling rate",
        ),
        Option("series", "which series of an NWB file, or variable of a MAT file", "NAME"),
        Option("lowpass", "the true hardware low-pass", "HZ", float),
        Option(
            "allow_truncated",
            "read what there is of a file cut short",
            action=argparse.BooleanOptionalAction,
        ),
    ),
)

TIME = Group(
    "time",
    "A PERIOD is wake, n1, n2, n3, nrem, rem, sleep, seizure, stimulation, an annotation's "
    "description, START-STOP in seconds of every recording, or NAME:START-STOP in one alone.",
    (
        Option(
            "include",
            "analyse only these, such as nrem or 0-600",
            "PERIOD",
            action="extend",
            nargs="+",
            is_common=True,
        ),
        Option(
            "exclude",
            "leave these out, such as seizure",
            "PERIOD",
            action="extend",
            nargs="+",
            is_common=True,
        ),
        Option(
            "margin",
            "also leave out this much before and after each excluded period",
            "SECONDS",
            float,
            default="0 seconds",
        ),
        Option(
            "hypnogram",
            "a table of sleep stages; for several recordings, {name} in the path stands for "
            "each one's file name without its extension. auto proposes likely NREM, as hfo sleep "
            "does",
            "FILE",
            default="the recording's own; or a table, or auto",
            is_common=True,
            is_patients_own=True,
        ),
        HYPNOGRAM_AS,
    ),
)

DETECTION = Group(
    "detection",
    None,
    (
        Option(
            "detector",
            f"default: {DEFAULT_DETECTOR}",
            choices=tuple(DETECTORS),
            default=DEFAULT_DETECTOR,
            is_common=True,
        ),
        Option(
            "set",
            "a parameter of the detector, such as threshold=4 or picks=A1-A2,A2-A3",
            "NAME=VALUE",
            assignment,
            action="append",
        ),
        Option(
            "model",
            "a saved model to apply to the events; several are applied in order",
            "FILE",
            Path,
            action="append",
        ),
        Option(
            "n_jobs",
            "threads; default: all cores, or 1 in each Dask task",
            "N",
            int,
            label="Threads",
        ),
    ),
)

AREA = Group(
    "area",
    None,
    (
        Option(
            "kind",
            "the rate that defines the area; default: auto, the most specific marker that is "
            "focal and has enough events. spike, spike_ripple and cross need the default detector",
            choices=AREA_KINDS,
            default=AUTO,
        ),
        Option("rule", "default: percentile", choices=AREA_RULES, default="percentile"),
        Option("percentile", "of the rules percentile and vote; default: 95", "P", float),
        Option(
            "query",
            "the events that count for the area, such as \"label == 'pathological'\"",
            "TEXT",
        ),
    ),
)

ANATOMY = Group(
    "anatomy",
    "With an MRI and the contacts' coordinates, the report shows the rates on the brain. "
    "That figure is also written as anatomy.png and anatomy.pdf.",
    (
        _file("mri", "a T1 image, as NIfTI or MGZ"),
        _file(
            "resection", "a mask on the MRI; it gives the resected contacts unless --labels does"
        ),
        Option(
            "resection_margin",
            "the distance from the mask up to which a contact counts as resected",
            "MM",
            float,
            is_patients_own=True,
        ),
        _file("atlas", "such as aparc+aseg.mgz, for a cleaner outline and the names of regions"),
        FRAME,
    ),
)

#: All that ``hfo detect`` takes but its recordings, ``--out`` and ``--like``.
DETECT = [
    Group("patient", None, (OVERWRITE, LABELS, PATIENT)),
    READING,
    TIME,
    DETECTION,
    AREA,
    ANATOMY,
]
