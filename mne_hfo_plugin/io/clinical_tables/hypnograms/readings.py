"""What the user says of a hypnogram that could mean two things, and how they are asked."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ....core.errors import ParameterError, ReadError

#: The words that answer each question.
_ANSWERS = {
    "times": r"clock|elapsed",
    "day": r"day\d{1,3}",
    "codes": r"yasa|rk|sleepseeg",
    "durations": r"lengths|ends",
}


@dataclass(frozen=True)
class Reading:
    """The word of ``hypnogram_as`` that answers each question, or None where it is open."""

    times: str | None = None
    day: str | None = None
    codes: str | None = None
    durations: str | None = None

    @classmethod
    def of(cls, given: Any) -> Self:
        """Read the words, which may be listed or joined by commas."""
        if given is None:
            return cls()
        texts = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
        answers: dict[str, str] = {}
        for word in " ".join(map(str, texts)).casefold().replace(",", " ").split():
            question = next((name for name in _ANSWERS if re.fullmatch(_ANSWERS[name], word)), None)
            if question is None or answers.setdefault(question, word) != word:
                raise ParameterError(
                    "hypnogram_as (--hypnogram-as) takes at most one each of: clock or elapsed; "
                    "day1, day2 and so on; yasa, rk or sleepseeg; lengths or ends. "
                    f"Got {given!r}."
                )
        return cls(**answers)


def how_to_say(word: str) -> str:
    """Name the argument and the option that choose a reading."""
    return f"hypnogram_as={word!r} (--hypnogram-as {word})"


def question(path: Path, doubt: str, meanings: Mapping[str, str]) -> ReadError:
    """Return the error that states each reading, with the word that chooses it."""
    choices = " ".join(f"If {text}, give {how_to_say(word)}." for word, text in meanings.items())
    return ReadError(f"{path}: {doubt}. {choices}")
