"""The stages in a hypnogram's cells: words, or numbers, which programs give in different ways."""

import re
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from ....core.errors import listing, warn
from ....core.periods.episodes import marks_episode
from ....core.periods.stages import UNSCORED, parse_stage
from ...parsing.files import number_or_nan
from ..tables import MISSING, Table, key
from .columns import EVENT_HEADERS
from .readings import how_to_say, question

_YASA = {-2: UNSCORED, -1: UNSCORED, 0: "wake", 1: "n1", 2: "n2", 3: "n3", 4: "rem"}
_CODES = {
    "yasa": _YASA,
    "rk": _YASA | {4: "n3", 5: "rem", 6: UNSCORED, 9: UNSCORED},
    "sleepseeg": {1: "rem", 2: "wake", 3: "n1", 4: "n2", 5: "n3"},
}
_MEANINGS = {
    "yasa": "they are YASA's (0 W, 1-3 N1-N3, 4 REM)",
    "rk": "they are Rechtschaffen and Kales' (0 W, 1 N1, 2 N2, 3 and 4 N3, 5 REM)",
    "sleepseeg": "they are SleepSEEG's (1 REM, 2 W, 3-5 N1-N3)",
}
#: The number that tells the older codes from YASA's, which stop at 4.
_OLDER_REM = 5
#: What scoring programs list among the stages, as `key` gives it. None of it changes a stage.
_ROUTINE_NOTE = re.compile(
    r"(?:lights?|licht|lumieres?)(?:off|on|out|aus|an).*|l(?:off|on)|.*(?:arousal|apno?ea|pnoea).*"
    r"|(?:start|end|stop|begin)(?:of)?(?:recording|analysis|scoring|study)"
    r"|(?:recording|analysis|scoring|study)(?:start|end|stop|begin)(?:s|ed|ped)?"
    r"|.*(?:hypopnea|snor(?:e|ing)|desat|spindle|kcomplex|(?:leg|limb)movement|calibration).*"
    r"|(?:body)?position.*|supine|prone"
)


def stage_in_words(text: str) -> str | None:
    """Return the stage that a text names, or None for a number or anything else."""
    if code_in(text) is not None:
        return None
    return parse_stage(text, expected=True) or parse_stage(f"stage {text}")


def code_in(text: str) -> int | None:
    """Return the whole number that a cell holds, if it holds one."""
    number = number_or_nan(text.replace("\N{MINUS SIGN}", "-"))
    return int(number) if number.is_integer() else None


def is_routine_note(text: str) -> bool:
    """Say whether a text is such as ``Lights off``."""
    return bool(_ROUTINE_NOTE.fullmatch(key(text)))


def is_entry(text: str) -> bool:
    """Say whether a text may stand in a list of stages."""
    return code_in(text) in _CODES["rk"] or bool(stage_in_words(text)) or is_routine_note(text)


def read_stages(table: Table, numbering: str | None) -> pd.Series:
    """Return each row's stage, or "" for a row that is about something else."""
    texts = table["stage"]
    numbers = {text: code_in(text) for text in texts.unique()}
    used = {number for number in numbers.values() if number is not None}
    codes = _CODES[numbering or _numbering(table, used)]
    lists_events = "onset" in table and key(table.headers["stage"]) in EVENT_HEADERS
    stages = {}
    for text, number in numbers.items():
        stage = stage_in_words(text) if number is None else codes.get(number)
        if text.casefold() in MISSING:
            stage = UNSCORED
        if not (stage or lists_events or is_routine_note(text) or marks_episode(text)):
            raise table.error(
                (texts == text).idxmax(),
                "stage",
                f"holds {text!r}, which is no sleep stage. Write W, N1, N2, N3, REM or unscored",
            )
        stages[text] = stage or ""
    warn_of_other_entries(table.path, [text for text, stage in stages.items() if not stage])
    return texts.map(stages)


def warn_of_other_entries(path: Path, texts: Collection[str]) -> None:
    """Name what was passed over, since it may be a stage in another spelling, or a seizure."""
    others = [text for text in texts if not is_routine_note(text)]
    if others:
        warn(
            f"{path}: {listing(map(repr, others))} are no sleep stages, and are not used. Write a "
            "stage as W, N1, N2, N3 or REM. Give a seizure's time with exclude= (--exclude)."
        )


def _numbering(table: Table, used: set[int]) -> str:
    """Tell whose codes these are. Without a 0 they may be SleepSEEG's, or a night without wake."""
    usual = "rk" if _OLDER_REM in used else "yasa"
    if not used or not used <= set(_CODES["sleepseeg"]):
        return usual
    if usual == "rk" or "file" in table:  # SleepSEEG's tables begin with the file's number
        meanings = {word: _MEANINGS[word] for word in (usual, "sleepseeg")}
        raise question(table.path, "the stages are numbers without a 0", meanings)
    warn(
        f"{table.path}: the stages are numbers without a 0. It is assumed that {_MEANINGS[usual]}, "
        f"which {how_to_say(usual)} confirms. If {_MEANINGS['sleepseeg']}, give sleepseeg."
    )
    return usual
