"""Whether detectors find the same events when a real signal changes in ways that should not matter.

Each detector is compared with itself, so no marks are needed, and agreement is not accuracy.
"""

import argparse
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import mne
import pandas as pd

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.choices import DETECTORS
from mne_hfo_plugin.core.events.kinds import COUNTED, FAST_RIPPLE, HFO
from mne_hfo_plugin.detectors import make_detector
from mne_hfo_plugin.detectors.base import Detector
from mne_hfo_plugin.detectors.engine.bands import Bandwidth
from mne_hfo_plugin.metrics.matching import pair_rows

from .recordings import DATA, RECORDINGS, open_recording

#: Samples cut from the start. Odd and even, so that no decimation keeps its phase in all of them.
SHIFTS = (1, 2, 7, 20, 50)
GAINS = (-1.0, 0.1, 10.0)
#: Hz. A recording above the low rate is resampled to it, and any other to the high rate.
LOW_RATE = 1024.0
HIGH_RATE = 2000.0
#: Seconds at each end that rates are not compared in, because resampling rings there.
RINGING = 0.25
#: Recordings whose signal is also on file at the other rate.
TWINS = {"ripplelab-2000": "ripplelab-1024"}

HEADER = (
    "Detector",
    "Recording",
    "Shift: all",
    "Worst shift",
    "Shift: fast",
    "Worst shift",
    "Rate: all",
    "Rate: fast",
    *(f"×{gain:g}" for gain in GAINS),
)
LEGEND = """
F1 (matched/in the original/in the changed signal); events match if they overlap on a channel.
It is undefined where neither has an event. Fast: fast ripples and FRandR.
Shift: {shifts} samples cut from the start, with the counts summed.
Rate: against the same signal at {low:g} or {high:g} Hz, in the band that both carry,
and without the first and last {ringing:g} s.
×: the events, of both signals, that the other lacks with the same bounds, channel and kind."""


@dataclass(frozen=True)
class Agreement:
    """How many events two runs share, and how many each has."""

    matched: int = 0
    original: int = 0
    changed: int = 0

    def __add__(self, other: "Agreement") -> "Agreement":
        return Agreement(
            self.matched + other.matched,
            self.original + other.original,
            self.changed + other.changed,
        )

    @property
    def f1(self) -> float | None:
        """The F1 score, or None if neither run has an event."""
        events = self.original + self.changed
        return 2 * self.matched / events if events else None

    def __str__(self) -> str:
        if self.f1 is None:
            return "undefined"
        return f"{self.f1:.3f} ({self.matched}/{self.original}/{self.changed})"


#: The agreement of all events (`HFO`) and of fast ripples (`FAST_RIPPLE`).
Agreements = dict[str, Agreement]


@dataclass(frozen=True)
class Result:
    """One detector on one recording, or on several.

    Attributes
    ----------
    shifts : dict
        The agreements after each shift.
    rate : dict or None
        The agreements across rates, or None if the row of the recording's twin has them.
    gains : dict
        The number of events that differ after each gain.
    """

    shifts: dict[int, Agreements]
    rate: Agreements | None
    gains: dict[float, int]


def agreements(original: pd.DataFrame, changed: pd.DataFrame) -> Agreements:
    """Match two tables of events one to one, by their overlap on a channel."""
    channels = pd.Index(sorted({*original["channel"], *changed["channel"]}))

    def of_kind(table: pd.DataFrame, kind: str) -> pd.DataFrame:
        rows = table[table["kind"].isin(COUNTED[kind])]
        return rows.assign(group=channels.get_indexer(pd.Index(rows["channel"])))

    result = {}
    for kind in (HFO, FAST_RIPPLE):
        first = of_kind(original, kind)
        second = of_kind(changed, kind)
        matched, _ = pair_rows(first, second)
        result[kind] = Agreement(len(matched), len(first), len(second))
    return result


def count_differences(original: pd.DataFrame, changed: pd.DataFrame) -> int:
    """Count the events of either table that the other lacks with the same bounds and kind."""
    columns = ["channel", "kind", "onset", "duration"]
    first = set(original[columns].itertuples(index=False))
    second = set(changed[columns].itertuples(index=False))
    return len(first ^ second)


def detect(detector: Detector, raw: mne.io.BaseRaw) -> pd.DataFrame:
    return detector.predict(raw).to_data_frame()


def after_shift(
    detector: Detector, raw: mne.io.BaseRaw, original: pd.DataFrame, samples: int
) -> Agreements:
    """Cut samples from the start, and compare the events in what is left."""
    seconds = samples / raw.info["sfreq"]
    changed = detect(detector, raw.copy().crop(tmin=seconds))
    changed["onset"] += seconds
    remaining = original["onset"] + original["duration"] > seconds
    return agreements(original[remaining], changed)


def after_resampling(
    detector: Detector, original: hfo.HFOEvents, resampled: mne.io.BaseRaw
) -> Agreements:
    """Compare the events at two rates, leaving out those above what was searched at either."""
    changed = detector.predict(resampled)
    ceiling = min(highest_searched(original), highest_searched(changed))
    last_onset = resampled.times[-1] - RINGING

    def shared(events: hfo.HFOEvents) -> pd.DataFrame:
        table = events.to_data_frame()
        too_high = table["peak_frequency"] > ceiling  # false where a method gives no frequency
        return table[~too_high & table["onset"].between(RINGING, last_onset)]

    return agreements(shared(original), shared(changed))


def highest_searched(events: hfo.HFOEvents) -> float:
    (coverage,) = events.coverage.values()
    return max(high for _, high in coverage.bands.values())


def after_gain(detector: Detector, raw: mne.io.BaseRaw, original: pd.DataFrame, gain: float) -> int:
    """Multiply the signal, and count the events that differ."""
    scaled = raw.copy().apply_function(lambda volts: gain * volts, picks="all")
    return count_differences(original, detect(detector, scaled))


def at_other_rate(name: str, raw: mne.io.BaseRaw, data: Path) -> mne.io.BaseRaw:
    """Return a recording's twin, or resample it by FFT, which leaves the shared band as it is."""
    if name in TWINS:
        return open_recording(TWINS[name], data)
    rate = LOW_RATE if raw.info["sfreq"] > LOW_RATE else HIGH_RATE
    # With a whole mirror image the signal has no step where the FFT wraps, which would ring.
    resampled = raw.copy().resample(rate, method="fft", pad="symmetric", npad=raw.n_times // 2)
    with resampled.info._unlock():  # so that a higher rate does not widen a detector's filters
        resampled.info["lowpass"] = min(resampled.info["lowpass"], Bandwidth.of(raw.info).ceiling)
    return resampled


def measure(
    detector: Detector, name: str, shifts: Sequence[int] = SHIFTS, data: Path = DATA
) -> Result:
    """Run a detector on one of `RECORDINGS`, as it is and after each change."""
    raw = open_recording(name, data).load_data()
    events = detector.predict(raw)
    original = events.to_data_frame()
    rate = None
    if name not in TWINS.values():
        rate = after_resampling(detector, events, at_other_rate(name, raw, data))
    return Result(
        shifts={samples: after_shift(detector, raw, original, samples) for samples in shifts},
        rate=rate,
        gains={gain: after_gain(detector, raw, original, gain) for gain in GAINS},
    )


def summed(parts: Iterable[Agreements]) -> Agreements:
    total = {HFO: Agreement(), FAST_RIPPLE: Agreement()}
    for part in parts:
        total = {kind: total[kind] + part[kind] for kind in total}
    return total


def pooled(results: Sequence[Result]) -> Result:
    """Sum the counts of several recordings."""
    rates = [result.rate for result in results if result.rate is not None]
    return Result(
        shifts={
            samples: summed(result.shifts[samples] for result in results)
            for samples in results[0].shifts
        },
        rate=summed(rates) if rates else None,
        gains={gain: sum(result.gains[gain] for result in results) for gain in GAINS},
    )


def cells(result: Result) -> list[str]:
    """Return the figures of one row, in the order of `HEADER`."""
    row = []
    for kind in (HFO, FAST_RIPPLE):
        scores = [shift[kind].f1 for shift in result.shifts.values()]
        defined = [score for score in scores if score is not None]
        row.append(str(summed(result.shifts.values())[kind]))
        row.append(f"{min(defined):.3f}" if defined else "undefined")
    for kind in (HFO, FAST_RIPPLE):
        row.append("as its twin" if result.rate is None else str(result.rate[kind]))
    for count in result.gains.values():
        row.append(f"{count} differ" if count else "same")
    return row


def print_row(texts: Iterable[str]) -> None:
    print("|", " | ".join(texts), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--detectors", nargs="+", choices=DETECTORS, default=list(DETECTORS))
    parser.add_argument("--recordings", nargs="+", choices=RECORDINGS, default=list(RECORDINGS))
    parser.add_argument("--shifts", nargs="+", type=int, default=SHIFTS, help="in samples")
    parser.add_argument("--pooled", action="store_true", help="print only each detector's total")
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of the recordings")
    args = parser.parse_args()
    if min(args.shifts) < 1:
        parser.error("--shifts must be 1 or more")
    mne.set_log_level("error")
    # Warnings of narrowed bands and of a seizure would come at every run, amid the table's rows.
    warnings.simplefilter("ignore", hfo.HFOWarning)

    print_row(HEADER)
    print_row("---" for _ in HEADER)
    for detector in args.detectors:
        results = []
        for recording in args.recordings:
            result = measure(make_detector(detector), recording, args.shifts, args.data)
            results.append(result)
            if not args.pooled:
                print_row([detector, recording, *cells(result)])
        if args.pooled or len(results) > 1:
            print_row([detector, "**all**", *cells(pooled(results))])
    shifts = ", ".join(map(str, args.shifts))
    print(LEGEND.format(shifts=shifts, low=LOW_RATE, high=HIGH_RATE, ringing=RINGING))


if __name__ == "__main__":
    main()
