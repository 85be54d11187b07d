"""One row for each physical event, from detections in the ripple and fast ripple bands."""

from collections.abc import Mapping

import numpy as np

from ..core.kinds import FAST_RIPPLE, FRANDR, RIPPLE
from ..dsp.event_spectra import event_spectra, frequency_grid, peak_frequencies
from ..dsp.responses import BandPass
from ..dsp.spans import Spans
from .engine.detections import Detections, concatenate, detections
from .engine.epoch import Epoch


def describe_bands(
    epoch: Epoch,
    filters: Mapping[str, BandPass],
    spans: Mapping[str, Spans],
    reason: str | None = None,
) -> Detections:
    """Give each band's spans a kind, a peak frequency and an amplitude.

    A ripple that overlaps a fast ripple is one FRandR, with the ripple's bounds and measures.
    """
    kinds = {kind: np.full(len(found), kind, object) for kind, found in spans.items()}
    spans = dict(spans)
    if RIPPLE in spans and FAST_RIPPLE in spans:
        kinds[RIPPLE][spans[RIPPLE].overlaps(spans[FAST_RIPPLE])] = FRANDR
        alone = ~spans[FAST_RIPPLE].overlaps(spans[RIPPLE])
        spans[FAST_RIPPLE], kinds[FAST_RIPPLE] = (
            spans[FAST_RIPPLE][alone],
            kinds[FAST_RIPPLE][alone],
        )
    parts = []
    for kind, found in spans.items():
        if parts and not len(found):
            continue
        signal, freqs = epoch.filtered(filters[kind]), frequency_grid(*epoch.bands[kind])
        spectra = event_spectra(signal, found, freqs)
        parts.append(
            detections(
                found,
                kind=kinds[kind],
                peak_frequency=peak_frequencies(spectra, freqs, spectra.argmax(axis=1)),
                amplitude=found.peak(signal),
                reason=reason,
            )
        )
    return concatenate(parts)
