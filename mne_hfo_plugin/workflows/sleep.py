"""The hypnograms and the picture that ``hfo sleep`` writes."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from ..core import intervals
from ..core.errors import HFOError
from ..core.intervals import Intervals
from ..core.patient import Patient
from ..core.periods.stages import (
    PROPOSAL_CAUTION,
    PROPOSED,
    PROPOSED_NREM,
    STAGE_GROUPS,
    UNSCORED,
    stage_periods,
)
from ..core.units import SECONDS_PER_MINUTE
from ..core.writing.atomic import check_writable, staged
from ..io.clinical_tables.hypnograms import read_hypnogram
from ..io.clinical_tables.patient_ids import NAME_FIELD, path_for
from ..preprocessing.periods import PeriodSelector
from ..preprocessing.sleep import SleepFinder
from ..preprocessing.sleep_states import Proposal
from ..viz.html import png_of
from ..viz.sleep import sleep_figure
from .analysis import Analysis

Stages = Mapping[str, Intervals]

_SEPARATORS = {".tsv": "\t", ".csv": ","}
#: These endings ask for a file that is not written, and are not taken for a folder's.
_OTHER_FILES = (".txt", ".xlsx", ".png", ".pdf")
_SHARED_PICTURE = "sleep.png"
_NOTE = "a proposal tested on simulated nights only"


def propose_and_write(
    paths: Sequence[Path],
    out: Path,
    analysis: Analysis,
    *,
    hypnogram: Path | None = None,
    hypnogram_as: Sequence[str] | None = None,
    patient: str | None = None,
    overwrite: bool = False,
) -> str:
    """Write a hypnogram for each of a patient's files and one picture, and say what was found.

    `analysis` says how the files are read. `hypnogram` holds scored stages to compare with.
    """
    PeriodSelector(hypnogram=hypnogram)._check_recordings(len(paths))
    folder, tables, picture = _file_names(paths, out)
    scored_files = [Path(path_for(hypnogram, path, patient)) for path in paths] if hypnogram else []
    inputs = {path.resolve() for path in (*paths, *scored_files)}
    for name in tables:
        if (folder / name).resolve() in inputs:
            raise HFOError(f"The proposal would replace its input {name}. Give another --out.")
    check_writable(folder, [*tables, picture], overwrite=overwrite)

    raws = [analysis.read(path, patient) for path in paths]
    scored = [
        _scored_stages(file, raw, hypnogram_as)
        for file, raw in zip(scored_files, raws, strict=False)
    ]
    proposals = SleepFinder().find(Patient(raws))
    with staged(folder, [*tables, picture], overwrite=overwrite) as scratch:
        for name, proposal in zip(tables, proposals, strict=True):
            separator = _SEPARATORS[Path(name).suffix.lower()]
            _table(proposal).to_csv(scratch / name, sep=separator, index=False, lineterminator="\n")
        (scratch / picture).write_bytes(png_of(sleep_figure(proposals, scored)))

    to_give = folder / (tables[0] if len(tables) == 1 else f"{NAME_FIELD}.tsv")
    return "\n".join(
        [
            PROPOSAL_CAUTION,
            *map(_recording_line, paths, proposals),
            *([_agreement_line(proposals, scored)] if scored else []),
            f"Picture: {folder / picture}",
            f"Check and edit the stages, then give: --hypnogram '{to_give}' --include nrem",
        ]
    )


def _file_names(paths: Sequence[Path], out: Path) -> tuple[Path, list[str], str]:
    """Return the folder to write in, the name of each hypnogram, and that of the picture."""
    suffix = "" if out.is_dir() else out.suffix.lower()
    if suffix in _OTHER_FILES:
        raise HFOError(f"Cannot write {out}. Give a folder, or a name that ends in .tsv or .csv.")
    if suffix in _SEPARATORS:
        if len(paths) > 1:
            raise HFOError(f"Each recording gets its own hypnogram, so give a folder, not {out}.")
        return out.parent, [out.name], f"{out.stem}.png"
    stems = [path_for(NAME_FIELD, path) for path in paths]
    if len({stem.casefold() for stem in stems}) < len(stems):
        raise HFOError("Two recordings have one name, so their hypnograms would too. Rename one.")
    picture = f"{stems[0]}.png" if len(stems) == 1 else _SHARED_PICTURE
    return out, [f"{stem}.tsv" for stem in stems], picture


def _scored_stages(file: Path, raw: mne.io.BaseRaw, words: Sequence[str] | None) -> Stages:
    stages = stage_periods(read_hypnogram(file, raw, words), raw.duration)
    scored = {name: spans for name, spans in stages.items() if name not in PROPOSED}
    if not scored:
        raise HFOError(f"{file} is itself a proposal. Compare with stages that were scored.")
    return {name: intervals.clip(spans, 0, raw.duration) for name, spans in scored.items()}


def _table(proposal: Proposal) -> pd.DataFrame:
    table = pd.DataFrame(proposal.hypnogram, columns=["onset", "duration", "stage"])
    if proposal.start is not None:
        times = [proposal.start + timedelta(seconds=onset) for onset in table["onset"]]
        table["clock"] = [f"{time:%H:%M:%S}" for time in times]
    return table.assign(note=_NOTE)


def _recording_line(path: Path, proposal: Proposal) -> str:
    nrem, unjudged, whole = (
        f"{seconds / SECONDS_PER_MINUTE:.0f} min"
        for seconds in (
            proposal.seconds(PROPOSED_NREM),
            proposal.seconds(UNSCORED),
            proposal.duration,
        )
    )
    return f"{path.name}: likely NREM in {nrem} of {whole}; {unjudged} not judged"


def agreement_seconds(proposals: Sequence[Proposal], scored: Sequence[Stages]) -> np.ndarray:
    """Return the time that both cover: proposed NREM and other, by scored NREM and other."""
    seconds = np.zeros((2, 2))
    for proposal, own in zip(proposals, scored, strict=True):
        proposed = stage_periods(proposal.hypnogram, proposal.duration)
        for proposed_stage, proposed_spans in proposed.items():
            for stage, spans in own.items():
                if stage != "sleep":  # which may be NREM or not
                    row = int(proposed_stage != PROPOSED_NREM)
                    column = int(stage not in STAGE_GROUPS["nrem"])
                    both = intervals.intersect(proposed_spans, spans)
                    seconds[row, column] += intervals.length(both)
    return seconds


def _agreement_line(proposals: Sequence[Proposal], scored: Sequence[Stages]) -> str:
    seconds = agreement_seconds(proposals, scored)
    proposed_totals = seconds.sum(axis=1)
    scored_totals = seconds.sum(axis=0)
    if not (proposed_totals[0] and scored_totals[0]):
        return (
            "Agreement with the scored hypnogram: none. In the time that both cover, "
            f"{proposed_totals[0] / SECONDS_PER_MINUTE:.0f} min are likely NREM, and "
            f"{scored_totals[0] / SECONDS_PER_MINUTE:.0f} min were scored N2 or N3."
        )
    total = seconds.sum()
    agreed = seconds.trace() / total
    by_chance = proposed_totals @ scored_totals / total**2
    kappa = f"{(agreed - by_chance) / (1 - by_chance):.2f}" if by_chance < 1 else "undefined"
    return (
        f"Agreement with the scored hypnogram: {agreed:.0%} of {total / SECONDS_PER_MINUTE:.0f} "
        f"min (Cohen's kappa {kappa}). {seconds[0, 0] / proposed_totals[0]:.0%} of the likely NREM "
        f"was scored N2 or N3, and {seconds[0, 0] / scored_totals[0]:.0%} of N2 and N3 was found."
    )
