"""The bands' lanes in an event's plot, judged by the pixels that are drawn."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from mne_hfo_plugin.viz.events import EventView, draw_event

TIMES = np.arange(-0.2, 0.2, 0.0005)
BUMP = np.exp(-((TIMES / 0.01) ** 2))
EVENT = {"onset": 1, "duration": 0.0, "channel": "A1", "kind": "frandr", "peak_frequency": 150}
BLUE, ORANGE, INK = (0, 114, 178), (230, 159, 0), (31, 41, 51)


def drawn(ripple, fast_ripple, **options):
    """Return a figure of signals in µV, and a function from a colour to its rows of pixels."""
    bands = {"ripple": 1e-6 * ripple, "fast_ripple": 1e-6 * fast_ripple}
    view = EventView(TIMES, 1e-6 * ripple, bands, np.array([40, 500]), np.zeros((2, len(TIMES))))
    canvas = FigureCanvasAgg(Figure(figsize=(4, 4), dpi=300))
    draw_event(canvas.figure.subplots(3), view, EVENT, **options)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[..., :3]
    return canvas.figure, lambda colour: np.nonzero((pixels == colour).all(axis=-1))[0]


def test_a_fast_ripple_is_as_tall_as_a_ripple_twenty_times_its_size():
    waves = BUMP * np.cos(2 * np.pi * 250 * TIMES)
    figure, rows_of = drawn(79 * waves, 3.95 * waves)
    assert np.ptp(rows_of(ORANGE)) == pytest.approx(np.ptp(rows_of(BLUE)), rel=0.1)
    assert np.ptp(rows_of(ORANGE)) > 0.4 * figure.axes[1].bbox.height
    assert [text.get_text() for text in figure.axes[1].get_yticklabels()] == ["R ±80", "FR ±4"]


def test_mere_noise_does_not_fill_its_lane():
    noise = np.random.default_rng(0).standard_normal(len(TIMES))
    figure, rows_of = drawn(50 * BUMP, noise)
    assert np.ptp(rows_of(ORANGE)) < 0.7 * figure.axes[1].bbox.height / 2


@pytest.mark.parametrize("negative_up", [False, True])
def test_the_signal_and_its_bands_have_one_polarity(negative_up):
    _, rows_of = drawn(-50 * BUMP, -5 * BUMP, negative_up=negative_up)
    for colour in (INK, BLUE, ORANGE):
        rows = rows_of(colour)
        points_up = np.median(rows) > (rows.min() + rows.max()) / 2
        assert points_up == negative_up
