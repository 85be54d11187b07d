"""Finding the channels that a user means: by MNE's ways to pick, or in another spelling."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from ..errors import ParameterError, listing
from ..layout import Layout
from .names import fold

#: Picks every good channel.
ALL = "all"
#: Each picks the good channels that hold data, rather than triggers, ECG and the like.
DATA = ("data", "data_or_ica")


def resolve_picks(
    picks: Any, names: Sequence[str], meaning: Callable[[str], Sequence[str]]
) -> list[str]:
    """Return the picked channels in the order given, each once.

    Parameters
    ----------
    picks : str, int, slice, or list or array of str, int or bool
        What the user gave. A boolean Series that is indexed by channel is read by its names.
    names : list of str
        The channels, in the order that indices count.
    meaning : callable
        Gives the channels that a text stands for, if it is none of `names`.
    """
    if isinstance(picks, slice):
        return _sliced(names, picks)
    items = _as_list(picks)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        return _masked(names, items)
    chosen: list[str] = []
    for item in items:
        if isinstance(item, str):
            chosen += [str(item)] if item in names else meaning(str(item))
        elif _is_index(item, len(names)):
            chosen.append(names[item])
        else:
            raise ParameterError(
                f"picks must be channel names, types, 'data', 'all', indices below {len(names)}, "
                f"a slice or a mask; got {item!r}."
            )
    return list(dict.fromkeys(chosen))


def _as_list(picks: Any) -> list[Any]:
    if isinstance(picks, pd.Series) and pd.api.types.is_bool_dtype(picks):
        labels = picks.index.get_level_values(-1)
        if labels.inferred_type == "string":
            return list(labels[picks.to_numpy(bool, na_value=False)])
    if isinstance(picks, np.ndarray):
        return np.atleast_1d(picks).tolist()
    is_several = isinstance(picks, Iterable) and not isinstance(picks, str | bytes)
    return list(picks) if is_several else [picks]


def _is_index(item: Any, count: int) -> bool:
    is_whole = isinstance(item, Integral) and not isinstance(item, bool)
    return is_whole and -count <= item < count


def _sliced(names: Sequence[str], picks: slice) -> list[str]:
    try:
        return list(names[picks])
    except (TypeError, ValueError) as error:
        raise ParameterError(
            f"A slice of picks takes whole numbers, and a step other than 0; got {picks!r}."
        ) from error


def _masked(names: Sequence[str], mask: Sequence[bool]) -> list[str]:
    if len(mask) != len(names):
        raise ParameterError(
            f"picks is a mask of {len(mask)} values, but there are {len(names)} channels "
            f"({listing(names)}). Give one value for each, or give names."
        )
    return [name for name, is_picked in zip(names, mask, strict=True) if is_picked]


def spelled_as(
    names: Iterable[str], channels: Sequence[str], layout: Callable[[], Layout] | None = None
) -> dict[str, str]:
    """Return the one of `channels` that each name means. One that means none or two is absent.

    `layout` gives the patient's layout, and is called only if some name is spelled otherwise.
    By default the layout is the one that `channels` alone give.
    """
    names = list(names)
    exact = set(channels)
    found = {name: name for name in names if name in exact}
    others = [name for name in names if name not in exact]
    if not others:
        return found
    resolved = Layout.of(channels) if layout is None else layout()
    by_key = defaultdict(list)
    for channel in channels:
        by_key[resolved.key(channel)].append(channel)
    for name in others:
        candidates = by_key[resolved.key(name)]
        if len(candidates) == 1:
            found[name] = candidates[0]
    return found


def nearest_spelling(name: str, channels: Iterable[str], layout: Layout) -> str | None:
    """Return the channel that a name means, even if several spell the same contacts; or None.

    Scalp ``C3`` and the contact ``C03`` are such twins, as are ``A1`` and Nihon Kohden's marker
    ``$A1``. The name's own digits decide, then being on a shaft, and then the channels' order.
    """

    def distance(channel: str) -> tuple[bool, bool, bool]:
        return channel != name, fold(channel) != fold(name), layout.shaft(channel) is None

    key = layout.key(name)
    twins = [channel for channel in channels if layout.key(channel) == key]
    return min(twins, key=distance, default=None)
