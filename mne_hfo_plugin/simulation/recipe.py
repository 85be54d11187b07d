"""What goes into a simulated recording."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..core.checks import check_number
from ..core.errors import ParameterError

#: One value, or the (low, high) of a uniform draw.
Range = float | tuple[float, float]

#: The settings that must be above zero, and those that may be below it. All others are at least 0.
_POSITIVE = ("cycles", "spike_tip", "line_freq", "rhythms")
_SIGNED = ("snr", "chirp")
#: The settings that hold the odds of each of the three kinds of HFO.
_ODDS = ("soz_kinds", "other_kinds")
_N_KINDS = 3


@dataclass(frozen=True)
class Recipe:
    """The settings of a simulation. Any pair (low, high) is drawn anew for each event or channel.

    Give them to ``simulate_patient`` or ``simulate_cohort`` as keywords.

    Parameters
    ----------
    snr : float or pair
        An HFO's RMS over the background's RMS in its band, in dB.
    soz_rate, other_rate : float or pair
        HFOs a minute on a contact in the SOZ, and on any other.
    soz_kinds, other_kinds : (float, float, float)
        The odds of a ripple, a fast ripple and an FRandR.
    physiological_rate : float or pair
        Long, steady ripples of 90-140 Hz a minute, on two healthy neighbours far from the SOZ.
    rhythms : tuple of float
        Frequencies in Hz at which the SOZ also has bursts of 15 cycles, 18 dB above background.
    rhythm_rate : float or pair
        Those bursts a minute, at each frequency; at most a quarter of the time.
    on_spike : float or pair
        The share of the SOZ's HFOs that ride on a spike.
    cycles : float or pair
        The length of an HFO.
    taper : float or pair
        The share of an HFO that rises and falls: 1 is a Hann window.
    chirp : float or pair
        The change of frequency from an HFO's start to its end, as a share of it. Half are steady.
    spike_rate : float or pair
        Spikes without an HFO a minute, in the SOZ. Other contacts have a fifth of it.
    spike_tip : float or pair
        The time SD of a spike's tip in seconds, drawn on a log scale. 0.001 is very sharp.
    spike_height : float or pair
        A spike's height in background RMS.
    artefact_rate : float or pair
        Pops, one-sample glitches and muscle bursts a minute, on each contact.
    common_artefact_rate : float or pair
        Artefacts a minute that appear on all contacts at once.
    exponent : float or pair
        The background's power falls as 1/f to this power.
    noise_floor : float or pair
        The amplifier's white noise, in V/√Hz.
    level_change : float or pair
        The SD, in dB, of the background's slow changes of level.
    line_freq : float
        The mains frequency in Hz.
    line_amplitude : float or pair
        The amplitude of mains noise in volts. Harmonics come with it.

    See Also
    --------
    simulate_patient : Simulate a patient with these settings.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> hfo.simulation.Recipe().snr
    (12.0, 22.0)
    >>> patient = hfo.simulate_patient(shafts={"HL": 2}, duration=10, snr=10, random_state=0)
    >>> set(patient.true_events.to_data_frame()["snr"])
    {10.0}
    """

    snr: Range = (12.0, 22.0)
    soz_rate: Range = (12.0, 24.0)
    other_rate: Range = (0.0, 2.0)
    soz_kinds: tuple[float, float, float] = (0.4, 0.25, 0.35)
    other_kinds: tuple[float, float, float] = (0.9, 0.1, 0.0)
    physiological_rate: Range = 0.0
    rhythms: tuple[float, ...] = ()
    rhythm_rate: Range = (15.0, 30.0)
    on_spike: Range = 0.4
    cycles: Range = (6.0, 14.0)
    taper: Range = (0.3, 1.0)
    chirp: Range = (-0.2, 0.2)
    spike_rate: Range = 6.0
    spike_tip: Range = (0.001, 0.010)
    spike_height: Range = (3.0, 10.0)
    artefact_rate: Range = 0.3
    common_artefact_rate: Range = 0.3
    exponent: Range = (2.0, 2.8)
    noise_floor: Range = (2e-8, 6e-8)
    level_change: Range = 1.0
    line_freq: float = 50.0
    line_amplitude: Range = (0.0, 10e-6)

    def __post_init__(self) -> None:
        for field in fields(self):
            _check_setting(field.name, getattr(self, field.name))


def _check_setting(name: str, value: Any) -> None:
    is_several = isinstance(value, tuple | list) and name != "line_freq"  # which is never drawn
    numbers = list(value) if is_several else [value]
    allowed_counts = (_N_KINDS,) if name in _ODDS else (1, 2)
    if name != "rhythms" and len(numbers) not in allowed_counts:
        raise ParameterError(f"{name} cannot be {value!r}; see help(Recipe).")
    for number in numbers:
        if name in _POSITIVE:
            check_number(name, number, above=0)
        elif name in _SIGNED:
            check_number(name, number)
        else:
            check_number(name, number, at_least=0)
    is_pair = name != "rhythms" and len(numbers) == 2
    if is_pair and numbers[0] > numbers[1]:
        raise ParameterError(f"{name} is (low, high), with the lower number first; got {value!r}.")


def draw(rng: np.random.Generator, value: Range, *, log: bool = False) -> float:
    """Return a value of a `Range`. With `log`, each octave of a pair is equally likely."""
    if not isinstance(value, tuple | list):
        return float(value)
    if len(value) == 1:  # NumPy would draw between that number and 1
        return float(value[0])
    if log:
        log_bounds = np.log(value)
        return float(np.exp(rng.uniform(*log_bounds)))
    return float(rng.uniform(*value))
