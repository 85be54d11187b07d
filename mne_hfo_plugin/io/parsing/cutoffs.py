"""The filters that files state, under the many spellings of real data sets.

A BIDS table has numbers, a sidecar has keys and values, and a header has words such as ``Low-pass
filter at 200 Hz``.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

#: Hz. No amplifier for brain signals has its low-pass below this, so such a cutoff is a high-pass.
_LOWEST_LOWPASS = 10.0
_DECIMAL = r"([0-9]*[.,]?[0-9]+(?:e[+-]?[0-9]+)?)"
_FREQUENCY = re.compile(rf"{_DECIMAL}\s*(k?)(?:hz)?", re.IGNORECASE)
_RANGE = re.compile(rf"{_DECIMAL}\s*(?:hz)?\s*(?:-|–|to)\s*({_DECIMAL}\s*k?(?:hz)?)", re.IGNORECASE)
# These are matched against a key's letters, in lower case.
_LOWPASS = re.compile(r"lowpass|antialias|highcut|^lpf?(?:hz|filter|$)|upper|highfreq")
_HIGHPASS = re.compile(r"highpass|lowcut|^hpf?(?:hz|filter|$)|lower|lowfreq")
_NO_PASSBAND = re.compile(r"notch|stop|reject|line(?!ar)|mains")
_NO_CUTOFF = re.compile(
    r"order|roll|slope|octave|decade|pole|taps|length|transition|attenuation|ripple|gain|sampl"
    r"|constant"
)
_CUTOFF = re.compile(r"cut|freq|hz|corner|pass|band|range|edge|^(?:low|high|value)$")

# The rest are matched against a description in words.
_NUMBER = r"(?:[1-9],\d{3}(?!\d)|\d*[.,]?\d+(?:e[+-]?\d+)?)"
_THOUSANDS = re.compile(r"[1-9],\d{3}")
_UNIT = r"(?:k ?hz|k\b|hz|hertz|sec\b|s\b)"
_ROLES = {
    "lowpass": r"low[ _-]?pass|high[ _-]?(?:freq\w* )?cut|anti[ _-]?alias|\b(?:lpf?|hff)(?![a-z])",
    "highpass": r"high?[ _-]?pass|low[ _-]?(?:freq\w* )?cut|\b(?:hpf?|lff|tc)(?![a-z])"
    r"|time constant",
    "notch": r"notch|stop|reject|\bline\b|mains|\bnf?(?= ?[:=])",
    "rate": r"sampl|decimat|digiti[sz]|\bfs\b",
}
_TOKEN = re.compile(
    "|".join(f"(?P<{role}>{words})" for role, words in _ROLES.items())
    + rf"|(?P<first>{_NUMBER}|\bdc) ?(?P<first_unit>{_UNIT})?"
    + rf"(?: ?(?:-|–|—|~|to) ?(?P<last>{_NUMBER}) ?(?P<last_unit>{_UNIT})?)?"
    + r"|(?P<off>\b(?:off|none|nan|inf|n/a|disabled)\b|[:=] ?-\d[\d.]*)"
)
_BETWEEN = re.compile(rf"between ({_NUMBER} ?{_UNIT}?) and ")
_END_OF_CLAUSE = re.compile(r"[;\n]|[,.](?!\d)|\b(?:and|then|with)\b")
# What a description holds besides its cutoffs: an order, a slope, a model's name, an absent filter.
_ASIDE = re.compile(
    r"\d{1,6} ?(?:st|nd|rd|th)?[ -]?(?:order|poles?|taps?|bits?)\b"
    r"(?! ?[:=]? ?\d+\b(?![.,]\d| ?k?hz))"
    r"|\b(?:order|poles?|taps?|type|gain|q)(?: of)? ?[:=]? ?\d+\b(?![.,]\d| ?k?hz| ?-)"
    r"|-?\d{1,3}(?:\.\d+)? ?db\b"
    r"|\b(?!hp|lp|hff|lff|nf?\d|tc|low|high|notch|band)[a-z]+\d+\w*"
    r"|\b(?:no|without) (?:low|high)[ -]?pass(?: filter\w*)?"
)
_SAYS_NO_FILTER = re.compile(
    r"\W*$|\W*(?:n/?a|no|none|not|nan|null|unknown|unspecified|unfiltered|raw|off|wide ?band"
    r"|broad ?band)\b"
)
_SAYS_BAND = re.compile(r"band[ _-]?pass|pass[ _-]?band|\bbpf?\b")
_WIDEST_NOTCH = 1.5  # its upper edge over its lower; 45-65 Hz takes out either mains


class Passband(NamedTuple):
    """The cutoffs in Hz, each None if there is no such filter or it is not known."""

    highpass: float | None = None
    lowpass: float | None = None


class Described(NamedTuple):
    """The cutoffs that a file gives, and whether all that it says of the band was understood."""

    band: Passband
    is_understood: bool


def narrowest(bands: Iterable[Passband]) -> Passband:
    """Return what passes through all of several filters."""
    bands = list(bands)
    return Passband(
        max((band.highpass for band in bands if band.highpass), default=None),
        min((band.lowpass for band in bands if band.lowpass), default=None),
    )


def hertz(value: Any) -> float | None:
    """Read ``200``, ``"0,5"`` or ``"1 kHz"``. Return None for what is no frequency."""
    text = str(value).strip().casefold()
    if text == "dc":
        return 0.0
    if text == "inf":
        return math.inf
    match = _FREQUENCY.fullmatch(text)
    if match is None:
        return None
    return float(match[1].replace(",", ".")) * (1000 if match[2] else 1)


def in_order(highpass: float | None, lowpass: float | None) -> Passband:
    """Return the passband of two cutoffs, which data sets often give in each other's place."""
    stated = sorted(cutoff for cutoff in (highpass, lowpass) if cutoff is not None)
    if stated and stated[-1] < _LOWEST_LOWPASS:
        return Passband(highpass=stated[-1])
    if len(stated) == 2:
        return Passband(*stated)
    return Passband(highpass, lowpass)


def of_sidecar(filters: Any) -> Described:
    """Read a sidecar's filters by their keys, and as a description where those say nothing."""
    in_words = [of_text(text) for text in _texts_without_cutoffs(filters)]
    band = narrowest([of_filters(filters), *(described.band for described in in_words)])
    return Described(band, all(described.is_understood for described in in_words))


def of_filters(filters: Any) -> Passband:
    """Read a sidecar's ``HardwareFilters`` or ``SoftwareFilters``, whose keys BIDS leaves free."""
    if not isinstance(filters, Mapping):
        return Passband()
    bands = [_of_filter(_letters(name), about) for name, about in filters.items()]
    # Some sidecars give the two cutoffs of one filter as two filters.
    if len(bands) == 2:
        return in_order(*narrowest(bands))
    return narrowest(bands)


def _texts_without_cutoffs(filters: Any) -> list[str]:
    """Return, as text, each of a sidecar's filters that has numbers which `of_filters` leaves."""
    if not isinstance(filters, Mapping):
        return [_in_words(filters)] if filters else []
    texts = []
    for name, about in filters.items():
        words = _in_words(about)
        has_numbers = any(digit in name + words for digit in "123456789")
        is_beside_the_band = _NO_PASSBAND.search(_letters(name)) or _NO_CUTOFF.search(
            _letters(name)
        )
        if has_numbers and not is_beside_the_band and not any(_of_filter(_letters(name), about)):
            texts.append(f"{name.rstrip('0123456789')} {words}")  # as in "Filter 1"
    return texts


def _in_words(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_in_words(item)}" for key, item in value.items())
    return ", ".join(map(_in_words, value)) if isinstance(value, list) else str(value)


def _of_filter(name: str, about: Any) -> Passband:
    parameters = about if isinstance(about, Mapping) else {name: about}
    words = [_letters(value) for key, value in parameters.items() if "type" in _letters(key)]
    name = " ".join([name, *words])
    if _NO_PASSBAND.search(name):
        return Passband()
    cutoffs = list(_cutoffs(parameters))
    if len(cutoffs) == 2 and not _has_one_side(name):
        return in_order(*(frequency for _, frequency in cutoffs))
    bands = []
    for key, frequency in cutoffs:
        side = name if _has_one_side(name) else key
        if _LOWPASS.search(side):
            bands.append(in_order(None, frequency))
        elif _HIGHPASS.search(side):
            bands.append(Passband(highpass=frequency))
    return narrowest(bands)


def _has_one_side(name: str) -> bool:
    """Say whether a name speaks of a low-pass or of a high-pass, but not of both."""
    return bool(_LOWPASS.search(name)) != bool(_HIGHPASS.search(name))


def _cutoffs(parameters: Mapping[str, Any]) -> Iterator[tuple[str, float]]:
    """Yield each cutoff among a filter's parameters, with the letters of its key."""
    for name, value in parameters.items():
        key = _letters(name)
        is_cutoff = _CUTOFF.search(key) or _has_one_side(key)
        if not is_cutoff or _NO_CUTOFF.search(key) or _NO_PASSBAND.search(key):
            continue
        if isinstance(value, str) and (both := _RANGE.fullmatch(value.strip())):
            value = [both[1], both[2]]
        for item in value if isinstance(value, list) else [value]:
            if (frequency := hertz(item)) is not None:
                yield key, frequency * (1000 if key.endswith("khz") else 1)


def _letters(text: Any) -> str:
    return re.sub("[^a-z]", "", str(text).casefold())


#: One frequency, or the two ends of a range, in Hz. A filter that is switched off has 0.
_Frequencies = tuple[float, ...]


def of_text(text: str) -> Described:
    """Read a description of any number of filters."""
    words = re.sub(r"[^\S\n]+", " ", text.casefold())
    words = _BETWEEN.sub(r"\1 to ", _ASIDE.sub(" ", words))
    pairs = [pair for clause in _clauses(words) for pair in _paired(clause)]
    if not pairs:
        return Described(Passband(), bool(_SAYS_NO_FILTER.match(words)))
    says_band = bool(_SAYS_BAND.search(words))
    has_notch = any(role == "notch" for role, _ in pairs)
    loose = [values for role, values in pairs if role is None and len(values) == 1]
    if says_band and len(loose) == 2 and not has_notch:  # as in "band-pass [0.5, 200]"
        pairs = [pair for pair in pairs if pair[0] or pair[1] not in loose]
        pairs.append((None, loose[0] + loose[1]))
    bands = [_passband_of(role, values, has_notch) for role, values in pairs]
    band = in_order(*narrowest(band for band in bands if band is not None))
    lacks_band = says_band and band == Passband()
    return Described(band, None not in bands and not lacks_band)


def _clauses(words: str) -> list[list[str | _Frequencies]]:
    """Return the roles and frequencies of each clause. One without a role continues the last."""
    clauses: list[list[str | _Frequencies]] = []
    for part in _END_OF_CLAUSE.split(words):
        tokens = [_token(match) for match in _TOKEN.finditer(part)]
        if clauses and not any(isinstance(token, str) for token in tokens):
            clauses[-1] += tokens
        else:
            clauses.append(tokens)
    return clauses


def _token(match: re.Match[str]) -> str | _Frequencies:
    if match["off"]:
        return (0.0,)
    if not match["first"]:
        return str(match.lastgroup)
    if not match["last"]:
        return (_in_hertz(match["first"], match["first_unit"]),)
    last = _in_hertz(match["last"], match["last_unit"])
    first = _in_hertz(match["first"], match["first_unit"] or match["last_unit"])
    if first > last:  # in "300-3 kHz" the unit is not shared
        first = _in_hertz(match["first"], match["first_unit"])
    return first, last


def _in_hertz(number: str, unit: str | None) -> float:
    if number == "dc":
        return 0.0
    value = float(number.replace(",", "" if _THOUSANDS.fullmatch(number) else "."))
    if unit in ("s", "sec") and value:  # a time constant
        return 1 / (2 * math.pi * value)
    return value * 1000 if unit and unit.startswith("k") else value


def _paired(tokens: list[str | _Frequencies]) -> list[tuple[str | None, _Frequencies]]:
    """Pair each role with the frequencies next to it, which may come before it or after it."""
    pairs: list[tuple[str | None, _Frequencies]] = []
    for token in tokens:
        role, values = pairs[-1] if pairs else ("", (0.0,))
        if isinstance(token, str):
            if role is None:
                pairs[-1] = (token, values)
            elif role != token or values:  # "anti-aliasing low-pass" is one filter
                pairs.append((token, ()))
        elif not values:
            pairs[-1] = (role, token)
        else:
            pairs.append((None, token))
    return pairs


def _passband_of(role: str | None, values: _Frequencies, has_notch: bool) -> Passband | None:
    """Return what one filter lets through, or None if that cannot be told."""
    if len(values) == 2:
        is_narrow = max(values) < _WIDEST_NOTCH * min(values)
        if has_notch and is_narrow and role in (None, "notch"):
            return Passband()
        return None if role == "notch" else in_order(*values)
    if role in ("notch", "rate"):
        return Passband()
    if not values:
        return None
    if role is not None:
        return Passband(**{role: values[0]})
    return Passband() if not values[0] or (has_notch and _is_mains_harmonic(values[0])) else None


def _is_mains_harmonic(frequency: float) -> bool:
    from ...dsp.signal_quality import MAINS_FREQUENCIES  # late, since numba is slow to import

    return any(frequency % mains == 0 for mains in MAINS_FREQUENCIES)
