"""Refusing a regular expression that could take for ever, since `re` cannot be interrupted."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

_MOST_STEPS = 10**8  # about a second of matching
_USUAL_LENGTH = 24  # characters: a long name of a channel, for a check without any data
_MOST_CHARACTERS = 10_000  # room for a choice among a thousand channels
#: Counts are cut off here, where they are over the limit already, so that they stay cheap.
_MOST_REPEATS = 64

#: One part of a valid pattern. `re` has no public way to its own reading of them.
_PART = re.compile(
    r"""
      (?P<opening> \( (?!\?)                    # of a plain group,
                 | \(\? (?: [:>] | <?[=!] )     # of an unnumbered or atomic one, or a look around,
                 | \(\?P (?: <[^>]+> | = )      # of a named group, or a reference to one,
                 | \(\? [aimsu-]+ (?: : | (?=\)) )  # or of flags
      )
    | (?P<unread> \( )                          # a comment, a condition or the verbose flag
    | (?P<closing> \) )
    | (?P<bar> \| )
    | (?: (?P<sign> [*+?] ) | \{ (?P<counts> [0-9]*,[0-9]* | [0-9]+ ) \} ) [?+]?
    | \[ \^? \]? (?: \\. | [^\]\\] )* \]        # a set of characters
    | \\? .                                     # one character
    """,
    re.VERBOSE | re.DOTALL,
)
_COUNTS_OF_SIGN = {"*": "0,", "+": "1,", "?": "0,1"}


class _Freedom(NamedTuple):
    """Upper bounds of the ways in which a part of a pattern can match."""

    #: The combinations of its alternatives.
    choices: int = 1
    #: Its repeats of no fixed length, which can share a text among them in many ways.
    repeats: int = 0


def check_pattern(pattern: str, length: int = _USUAL_LENGTH, n_texts: int = 1) -> None:
    """Raise `ValueError` if matching some texts of up to `length` characters could be slow."""
    if len(pattern) > _MOST_CHARACTERS:
        raise ValueError(f"a pattern may have {_MOST_CHARACTERS} characters. Use isin")
    try:
        re.compile(pattern)
    except (re.error, OverflowError) as error:
        raise ValueError(f"{pattern!r} is no regular expression ({error})") from None
    choices, repeats = _freedom_of_group(_PART.finditer(pattern), length)
    repeats = min(repeats, _MOST_REPEATS) + 1  # the search also tries every start
    ways_to_share_the_text = math.comb(length + repeats, repeats)
    if n_texts * choices * ways_to_share_the_text > _MOST_STEPS:
        raise ValueError(
            f"the pattern {pattern!r} could take too long. Use fewer repeats in it, and sets such "
            "as [AB] in place of (A|B)"
        )


def _freedom_of_group(parts: Iterator[re.Match[str]], length: int) -> _Freedom:
    """Take the parts up to the end of the present group, or of the pattern."""
    branches: list[list[_Freedom]] = [[]]
    for part in parts:
        branch = branches[-1]
        if part["closing"]:
            break
        if part["unread"]:
            raise ValueError("a pattern may have no comment, condition or verbose flag")
        if part["opening"]:
            branch.append(_freedom_of_group(parts, length))
        elif part["bar"]:
            branches.append([])
        elif counts := part["counts"] or _COUNTS_OF_SIGN.get(part["sign"]):
            branch[-1] = _freedom_of_repeat(branch[-1], counts, length)
        else:
            branch.append(_Freedom())
    choices = sum(math.prod(item.choices for item in branch) for branch in branches)
    repeats = max(sum(item.repeats for item in branch) for branch in branches)
    return _Freedom(min(choices, _MOST_STEPS), repeats)


def _freedom_of_repeat(body: _Freedom, counts: str, length: int) -> _Freedom:
    """Repeat a part as often as `counts` says: ``"3"``, ``"1,3"``, ``",3"`` or ``"1,"``."""
    limits = counts.split(",")
    least = int(limits[0] or 0)
    most = int(limits[-1]) if limits[-1] else least + _MOST_REPEATS
    times = min(most, least + length, _MOST_REPEATS)
    forced_steps = max(least, 1)
    choices = min(body.choices**times * forced_steps, _MOST_STEPS)
    if most - least > 1:
        return _Freedom(choices, body.repeats * times + 1)
    return _Freedom(choices * (most - least + 1), body.repeats * times)
