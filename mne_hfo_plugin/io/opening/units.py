"""What the units in headers mean."""

import re

#: The values of `read_raw`'s ``unit``, in volts.
VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6, "μV": 1e-6, "nV": 1e-9}

_PREFIXES = {
    "": 1.0,
    **dict.fromkeys(["m", "milli"], 1e-3),
    # The last four are µ or μ from UTF-8, Shift JIS and DOS, decoded as Windows-1252.
    **dict.fromkeys(["u", "μ", "micro", "âμ", "î¼", "ƒê", "æ"], 1e-6),
    **dict.fromkeys(["n", "nano"], 1e-9),
}
_VOLTAGE = re.compile(r"\[?(.*?)\s*v(?:olts?)?\]?")
# Units of quantities other than voltage, in lower case.
_OTHER = re.compile(
    r"%|percent|bpm|/min|mm ?hg|cm ?h2o|k?pa|mbar|(?:deg|°) ?[cf]?|[cfkgn]|celsius|hz|[mk]?ohms?"
    r"|[muμnp]?[as]|m?l(?:/s|/min)?|boolean|bool|adim\.?|dimensionless|aru|lux|db|t|t/m"
)
# What a header holds in the place of a unit, or what a wrong encoding leaves of a voltage.
_UNSTATED = re.compile(r"|n/?a|none|unknown|unspecified|a\.?u\.?|.*v|.*[^\w /.^°%*-].*|\W+")


def in_volts(unit: str) -> float | None:
    """Return the size of a unit in volts, or None if it is no known spelling of a voltage."""
    match = _VOLTAGE.fullmatch(unit.strip().casefold())
    return _PREFIXES.get(match[1]) if match else None


def is_known(unit: str) -> bool:
    """Say whether a unit is a voltage or another known quantity, rather than blank or garbled."""
    return in_volts(unit) is not None or is_other_quantity(unit, beside_voltages=False)


def is_other_quantity(unit: str, *, beside_voltages: bool) -> bool:
    """Tell a unit such as ``bpm`` from a voltage, be that garbled or missing.

    An unknown word is another quantity only if other channels of the file do state a voltage.
    """
    text = unit.strip().casefold()
    return bool(_OTHER.fullmatch(text)) or (
        beside_voltages and in_volts(unit) is None and not _UNSTATED.fullmatch(text)
    )
