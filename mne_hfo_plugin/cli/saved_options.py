"""From a result's account back to the values of the options that would repeat it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..clinical.area import HFOArea
from ..core.errors import listing, warn
from ..core.estimators import describe
from ..core.events.kinds import AUTO
from ..detectors.catalogue import SHORT_NAMES, make_detector
from ..workflows.account import SavedAccount, describe_analysis, explaining_faults
from ..workflows.analysis import Analysis
from . import options

#: Seconds, over 30 years. They stand for a recording's end, which a typed period cannot name.
_NO_END = 1e9


def saved_options(account: SavedAccount, recordings: Sequence[Path]) -> dict[str, Any]:
    """Return, by their names, the options that analyse some recordings as a result was analysed.

    Defaults are left out. A list holds an option's several values, and ``set`` is a dict of the
    detector's parameters.
    """
    settings, area, sources = account.plain(recordings)
    defaults = _flat(describe_analysis(Analysis()), describe(HFOArea(AUTO))["parameters"])
    with explaining_faults(account.results):
        values = _flat(settings, area) | sources
    declared = {option.name: option for group in options.DETECT for option in group.options}
    given = {
        name: value
        for name, value in values.items()
        if value not in (None, defaults.get(name), [], {})
    }
    lost = [name for name in given if not _can_be_typed(declared.get(name), given[name])]
    if lost:
        warn(f"These settings were made in Python, and no option repeats them: {listing(lost)}.")
    return {name: value for name, value in given.items() if name not in lost}


def _flat(settings: Mapping[str, Any], area: Mapping[str, Any]) -> dict[str, Any]:
    """Undo `settings.account_from`. Most settings have their options' names."""
    values = {**settings, **area}
    values |= values.pop("reading")
    values |= (values.pop("periods") or {"parameters": {}})["parameters"]
    for name in ("include", "exclude"):
        values[name] = _period_words(values.get(name))
    values["margin"] = values.get("margin") or None
    values["model"] = values.pop("models")
    values["grid"] = [f"{shaft}={size}" for shaft, size in (values.pop("grids") or {}).items()]
    values["electrodes"] = (values.pop("coordinates") or {}).get("Path")
    values["tags"] = (values.get("tags") or {}).get("Path")
    values["set"] = _changed_parameters(values["detector"])
    values["detector"] = SHORT_NAMES[values["detector"]["name"]]
    return values


def _period_words(periods: Any) -> list[str] | None:
    if not periods:
        return None
    is_one = isinstance(periods, str) or not isinstance(periods[0], str | list)
    return list(map(_period_word, [periods] if is_one else periods))


def _period_word(period: Any) -> str:
    if isinstance(period, str):
        return period
    start, stop = period
    ends = (float(start), min(float(stop or _NO_END), _NO_END))
    return "-".join(np.format_float_positional(end, trim="-") for end in ends)


def _changed_parameters(detector: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters of a described detector that are not its defaults."""
    defaults = make_detector(SHORT_NAMES[detector["name"]]).description()["parameters"]
    parameters = detector["parameters"]
    changed = {name: value for name, value in parameters.items() if value != defaults.get(name)}
    if members := changed.pop("detectors", None):  # a union's
        changed["detectors"] = [SHORT_NAMES[member["name"]] for _, member in members]
        for prefix, member in members:
            own = _changed_parameters(member)
            changed |= {f"{prefix}__{name}": value for name, value in own.items()}
    return changed


def _can_be_typed(option: options.Option | None, value: Any) -> bool:
    if option is None:
        return False
    if option.name == "set":
        return True
    items = value if option.takes_several and isinstance(value, list) else [value]
    return all(isinstance(item, str | int | float) for item in items)
