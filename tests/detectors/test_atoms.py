import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mne_hfo_plugin.dsp.atoms import SCRATCH, draw


@given(
    start=st.floats(500, 501),
    length=st.floats(6, 278),
    frequency=st.floats(0.03, 0.7),
    taper=st.floats(0.15, 1),
    chirp=st.floats(-0.6, 0.6),
)
def test_an_oscillation_is_drawn_as_its_formula_says(start, length, frequency, taper, chirp):
    out = np.zeros(SCRATCH, np.complex64)
    first, n, energy = draw(np.array([start, start + length, frequency, taper, chirp]), out)
    time = first + np.arange(SCRATCH) - start - length / 2
    rise = np.clip((1 - np.abs(time) / (length / 2)) / taper, 0, 1)
    phase = frequency * (time + chirp * time**2 / (2 * length))
    expected = (3 * rise**2 - 2 * rise**3) * np.exp(2j * np.pi * phase)
    np.testing.assert_allclose(out, expected, atol=3e-4)
    np.testing.assert_allclose(energy, np.sum(np.abs(expected[:n]) ** 2), rtol=1e-4)
