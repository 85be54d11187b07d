"""One simulated channel, with the truth about everything in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import fft

from ...core.checks import check_number, check_option
from ...dsp.array_types import FloatArray
from .amplifier import Amplifier
from .draws import Generator, LogUniform, Uniform
from .events import SHAPES, Event
from .tissue import Tissue, draw_tissue

#: Events a second, up to the busiest real channels.
_EVENT_RATE = LogUniform(0.6, 2.2)
_EVENT_SPACING = Uniform(0.55, 1.45)  # times the mean
#: Each channel has its own mix of shapes. The smaller this is, the more a few of them dominate.
_MIX_CONCENTRATION = 0.15
#: Oscillations are planted up to this share of the low-pass filter's cutoff.
_PASSED_SHARE = 0.97
#: Seconds at each end without an event's middle.
_EDGE = 0.3
_COLUMNS = ("event", "shape", "what", "onset", "duration", "frequency", "amplitude", "rms")


@dataclass(frozen=True)
class Scene:
    """A simulated channel, as `simulate_scene` returns it.

    Parameters
    ----------
    samples : array
        The signal in volts.
    sfreq, lowpass : float
        The sampling rate and the cutoff of the amplifier's filter, in Hz.
    events : DataFrame
        The ``time`` and ``shape`` of each event, indexed by its number.
    truth : DataFrame
        One row for each oscillation, spike or artefact, as ``what`` says, with its ``event`` and
        ``shape``, its ``onset`` and ``duration`` in seconds and its ``amplitude`` in volts. An
        oscillation also has a ``frequency`` and an ``rms``. Harmonics and bursts of broadband
        activity have no row.

    See Also
    --------
    simulate_scene : Simulate one.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> scene = hfo.simulation.simulate_scene(duration=2, sfreq=2000, random_state=0)
    >>> scene.to_raw().get_data().shape
    (1, 4000)
    """

    samples: FloatArray
    sfreq: float
    lowpass: float
    events: pd.DataFrame
    truth: pd.DataFrame

    def to_raw(self) -> mne.io.RawArray:
        """Return the signal as a recording.

        Returns
        -------
        Raw
            One sEEG channel, ``A1``. Its header does not state the amplifier's low-pass filter.
        """
        info = mne.create_info(["A1"], self.sfreq, "seeg")
        return mne.io.RawArray(self.samples[None], info, verbose=False)


def simulate_scene(
    *,
    duration: float = 30.0,
    sfreq: float | None = None,
    lowpass: float | None = None,
    shapes: Sequence[str] | None = None,
    event_rate: float | None = None,
    snr: float | None = None,
    random_state: Any = None,
) -> Scene:
    r"""Simulate one channel of the kind from which the default detector learns.

    Its oscillations may be irregular or distorted, and lie among spikes, artefacts and bursts of
    broadband activity. Whatever is None is drawn at random.

    Parameters
    ----------
    duration : float
        The seconds of signal. A little more may be returned.
    sfreq, lowpass : float or None
        The sampling rate and the amplifier's cutoff, in Hz.
    shapes : list of str or None
        The shapes to plant, equally often, such as ``"rough spike"`` or ``"distorted ripple"``.
        An unknown name gives an error that lists them all. With an empty list there are no events.
    event_rate : float or None
        Events a second.
    snr : float or None
        Each oscillation's RMS over that of the noise in its band at that moment, in dB.
    random_state : int, Generator or None
        The seed.

    Returns
    -------
    Scene
        The signal, with the truth about everything in it.

    See Also
    --------
    simulate_patient : Simulate many channels, with a seizure onset zone.

    Notes
    -----
    The steady part of the background is Gaussian noise with the power density

    .. math::

        S(f) \propto \frac{1 + a \, e^{-(f / f_r - 1)^2 / (2 \cdot 0.15^2)}}{1 + (f / f_k)^\beta}
        + \frac{1}{1 + (f_n / f_k)^\beta}.

    Each channel draws its knee :math:`f_k` (1.5 to 12 Hz), its exponent :math:`\beta` (1.5 to
    4.5), a slow rhythm at :math:`f_r` (4 to 25 Hz) of height :math:`a` (0 to 4), and the frequency
    :math:`f_n` (90 to 900 Hz) from which white noise prevails. The signal is made at 4 kHz or
    more, and then filtered and sampled as an amplifier would. This model is this package's own.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> scene = hfo.simulation.simulate_scene(
    ...     duration=5, sfreq=2000, lowpass=600, shapes=["ripple", "pop"], random_state=0
    ... )
    >>> sorted(set(scene.truth["what"]))
    ['oscillation', 'pop or glitch']
    """
    check_number("duration", duration, at_least=1)
    for name, value in {"sfreq": sfreq, "lowpass": lowpass, "event_rate": event_rate}.items():
        if value is not None:
            check_number(name, value, above=0)
    for shape in shapes or ():
        check_option("shape", shape, SHAPES)

    rng = np.random.default_rng(random_state)
    amplifier = Amplifier.draw(rng, sfreq, lowpass)
    n_recorded = fft.next_fast_len(round(duration * amplifier.sfreq), real=True)
    fine_rate = amplifier.sfreq * amplifier.oversampling
    tissue = draw_tissue(rng, n_recorded * amplifier.oversampling, fine_rate)
    events = _schedule(rng, duration, shapes, event_rate or _EVENT_RATE(rng))

    fine = tissue.samples.copy()  # the signal at the fine rate, before it is recorded
    highest = _PASSED_SHARE * min(amplifier.cutoff, amplifier.sfreq / 2)
    rows = []
    for number, (time, shape) in enumerate(zip(events["time"], events["shape"], strict=True)):
        event = Event(rng, tissue, highest, snr)
        _, add = SHAPES[shape]
        add(event)
        rows += [(number, shape, *row) for row in _plant(event, time, tissue, fine)]
    samples = amplifier.record(rng, fine, tissue)
    truth = pd.DataFrame(rows, columns=_COLUMNS)
    return Scene(samples, amplifier.sfreq, amplifier.cutoff, events, truth)


def _schedule(
    rng: Generator, duration: float, shapes: Sequence[str] | None, rate: float
) -> pd.DataFrame:
    """Return the time and the shape of each event."""
    if shapes is None:
        shapes = list(SHAPES)
        odds = rng.dirichlet([_MIX_CONCENTRATION * odds for odds, _ in SHAPES.values()])
    else:
        odds = np.ones(len(shapes)) / max(len(shapes), 1)
    times = []
    time = _EDGE + rng.random() / rate
    while shapes and time < duration - _EDGE:
        times.append(time)
        time += _EVENT_SPACING(rng) / rate
    chosen = rng.choice(shapes, len(times), p=odds).tolist() if times else []
    return pd.DataFrame({"time": times, "shape": chosen})


def _plant(event: Event, time: float, tissue: Tissue, fine: FloatArray) -> list[tuple[Any, ...]]:
    """Add an event to `fine` at the background's level there, and return its rows of truth."""
    middle = round(time * tissue.rate)
    level = tissue.level[middle]
    for offset, wave in event.waves:
        start = middle + offset
        first = max(start, 0)
        inside = wave[first - start : len(fine) - start]
        fine[first : first + len(inside)] += level * inside
    return [
        (
            truth.what,
            (middle + truth.start) / tissue.rate,
            (truth.stop - truth.start) / tissue.rate,
            truth.frequency,
            level * truth.amplitude,
            level * truth.rms,
        )
        for truth in event.truths
    ]
