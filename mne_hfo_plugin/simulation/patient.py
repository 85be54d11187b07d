"""A simulated patient with a known seizure onset zone."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..core.channels.labels import ChannelContacts, layout_with
from ..core.checks import check_number
from ..core.errors import ParameterError, suggest
from ..core.events import HFOEvents
from ..core.events.coverage import Coverage
from ..core.events.kinds import BANDS, FAST_RIPPLE, RIPPLE
from ..core.events.table import COLUMNS, FAST_RIPPLE_COLUMNS, with_fast_ripple_columns
from ..core.intervals import Intervals
from ..core.patient import Patient
from ..core.units import SECONDS_PER_MINUTE
from ..io.signals.recordings import open_recordings
from ..preprocessing.pairs import find_pairs
from .contact import ARTEFACTS, Contact, Planted, has_fast_ripples
from .recipe import Recipe, draw

#: Amygdala and anterior hippocampus, left and right.
SHAFTS = {"AL": 8, "HL": 8, "AR": 8, "HR": 8}

_SHORTEST_DURATION = 2  # s
_LOWEST_SFREQ = 250  # Hz
#: The number of contacts that have physiological ripples.
_N_PHYSIOLOGICAL = 2
#: The bounds of the uniform draw by which each contact scales an artefact that all of them share.
_COMMON_GAIN = (0.5, 1.5)

#: The columns of the table of true events, with their types.
_COLUMN_TYPES = {
    **dict.fromkeys(COLUMNS, float),
    **dict.fromkeys(("channel", "kind", "recording"), "str"),
    "snr": float,
    "with_spike": bool,
    "pathological": bool,
    "reason": "str",
    **dict.fromkeys(FAST_RIPPLE_COLUMNS, float),
}

#: What is known of one planted event, by column.
_Row = dict[str, Any]


class SimulatedPatient(Patient):
    """A patient whose events are known, as `simulate_patient` returns it.

    It is a `~mne_hfo_plugin.Patient` in every other way. Only the simulator sets its events.

    Parameters
    ----------
    recordings : list of Raw
        The simulated recordings.
    id : str or None
        The patient's id.
    soz, resected, excluded : str or list of str
        Contacts in the seizure onset zone, in the resection, and to be kept out of the HFO area.
    ilae : int or None
        The ILAE class of the outcome, 1 to 6.
    seizure_free : bool or None
        The outcome, where it is known on another scale than ILAE's.

    Attributes
    ----------
    true_events : HFOEvents
        The planted HFOs on their contacts, with ``snr``, ``with_spike`` and ``pathological`` (in
        the SOZ). Its ``rejected`` table holds the spikes without HFOs and the artefacts.

    See Also
    --------
    simulate_patient : Simulate one.

    Examples
    --------
    An event on a contact shows on both bipolar pairs that hold the contact.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(
    ...     shafts={"HL": 4}, soz="HL2", duration=10, other_rate=0, random_state=0
    ... )
    >>> sorted(set(patient.true_events.to_data_frame()["channel"]))
    ['HL2']
    >>> sorted(set(patient.true_bipolar_events.to_data_frame()["channel"]))
    ['HL1-HL2', 'HL2-HL3']
    """

    simulated = True
    true_events: HFOEvents

    def marks_on(self, channels: Iterable[str]) -> HFOEvents:
        """Return the planted events in the montage of some channels.

        Parameters
        ----------
        channels : list of str
            The names of contacts, or of bipolar pairs.

        Returns
        -------
        HFOEvents
            ``true_events`` if any of the channels is a contact, and else ``true_bipolar_events``.
        """
        on_contacts = set(channels) & set(self.true_events.channels)
        return self.true_events if on_contacts else self.true_bipolar_events

    @property
    def true_bipolar_events(self) -> HFOEvents:
        """The planted events as `BipolarMontage` shows them: on both pairs of their contact."""
        pairs, _ = find_pairs(self.true_events.channels)
        links = pd.DataFrame(
            [(contact, pair) for pair, contacts in pairs.items() for contact in contacts],
            columns=["channel", "pair"],
        )

        def on_pairs(table: pd.DataFrame) -> pd.DataFrame:
            table = table.merge(links, on="channel")
            return table.assign(channel=table["pair"]).drop(columns="pair")

        coverage = {
            name: replace(on_contacts, spans=_whole_time(pairs, on_contacts.duration))
            for name, on_contacts in self.true_events.coverage.items()
        }
        table = on_pairs(self.true_events.to_data_frame())
        rejected = on_pairs(self.true_events.rejected)
        return HFOEvents(table, coverage, rejected=rejected, patient=self)


def simulate_patient(
    *,
    shafts: Mapping[str, int] | None = None,
    soz: str | Iterable[str] | None = None,
    resected: str | Iterable[str] | None = None,
    duration: float = 60.0,
    n_recordings: int = 1,
    sfreq: float = 2000.0,
    id: str = "simulated",
    random_state: int | np.random.Generator | None = None,
    **recipe: Any,
) -> SimulatedPatient:
    r"""Simulate referential sEEG with planted HFOs, spikes, artefacts and mains noise.

    Parameters
    ----------
    shafts : dict or None
        The number of contacts on each shaft. By default AL, HL, AR and HR have 8 each.
    soz : str, list of str or None
        The contacts with many HFOs and spikes. By default two neighbours, drawn at random.
    resected : str, list of str or None
        By default the SOZ and the contacts next to it.
    duration : float
        The seconds in each recording.
    n_recordings : int
        The number of recordings.
    sfreq : float
        The sampling rate. Below 620 Hz no fast ripples are planted.
    id : str
        The patient's id.
    random_state : int, Generator or None
        The seed.
    **recipe : dict
        Any setting of `~mne_hfo_plugin.simulation.Recipe`, such as ``snr=10`` or ``spike_rate=0``.

    Returns
    -------
    SimulatedPatient
        A `Patient` with ``true_events``.

    See Also
    --------
    simulate_cohort : Simulate patients with outcomes.
    mne_hfo_plugin.simulation.Recipe : The settings of the signal.
    mne_hfo_plugin.simulation.simulate_scene : Simulate one channel that is harder to analyse.

    Notes
    -----
    Each contact's background is independent Gaussian noise with the power density

    .. math::

        S(f) = C \, \frac{f^2}{f^2 + 0.5^2} \, \frac{1 + a \, e^{-(f - f_r)^2 / (2 \cdot 1.5^2)}}
        {1 + (f / f_k)^\beta} + n^2.

    Frequencies are in hertz. The knee :math:`f_k` is drawn from 2 to 8, the slow rhythm
    :math:`f_r` from 5 to 14, and its height :math:`a` from 0 to 3. :math:`\beta` is ``exponent``,
    :math:`n` is ``noise_floor``, and :math:`C` gives the first term an RMS of 30 to 80 µV.

    An HFO is a sine in a Tukey window. Its RMS is :math:`10^{\text{snr}/20}` times that of the
    background in its band. The numbers of events are drawn from Poisson distributions. This model
    is this package's own.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> patient.recordings[0].ch_names
    ['HL1', 'HL2', 'HL3', 'HL4']
    >>> patient.true_events.to_data_frame()["channel"].value_counts().idxmax()
    'HL2'
    """
    check_number("duration", duration, at_least=_SHORTEST_DURATION)
    check_number("sfreq", sfreq, at_least=_LOWEST_SFREQ)
    check_number("n_recordings", n_recordings, at_least=1, whole=True)
    settings = _recipe(recipe)
    rng = np.random.default_rng(random_state)
    if shafts is None:
        shafts = SHAFTS
    names = _contact_names(shafts)
    if soz is None:
        soz = _draw_soz(rng, shafts)

    patient = SimulatedPatient(id=id, soz=soz, resected=() if resected is None else resected)
    contacts = ChannelContacts(names)
    contacts.check(patient.soz, "SOZ")
    contacts.check(patient.resected, "resected")
    focus = contacts.channels_with(patient.soz)
    if resected is None:
        patient.resected = with_neighbours(focus, names)
    physiological = set()
    if np.any(settings.physiological_rate):
        physiological = _draw_physiological_contacts(rng, names, focus)

    n_times = round(duration * sfreq)
    raws = []
    rows_of_recordings = []
    for _ in range(n_recordings):
        raw, rows = _recording(rng, names, focus, physiological, n_times, sfreq, settings)
        raws.append(raw)
        rows_of_recordings.append(rows)
    patient.recordings = raws
    patient.true_events = _true_events(patient, rows_of_recordings)
    return patient


def with_neighbours(contacts: Iterable[str], names: Iterable[str]) -> set[str]:
    """Return those of `names` that are among the contacts, or next to one of them on its shaft."""
    names = list(names)
    layout = layout_with(names)
    near = set()
    for contact in contacts:
        shaft, number = layout.key(contact)[0]
        near |= {(shaft, number - 1), (shaft, number), (shaft, number + 1)}
    return {name for name in names if layout.key(name)[0] in near}


def _recipe(settings: Mapping[str, Any]) -> Recipe:
    known = [field.name for field in fields(Recipe)]
    for name in settings:
        if name not in known:
            raise ParameterError(f"The simulation has no setting {name!r}.{suggest(name, known)}")
    return Recipe(**settings)


def _contact_names(shafts: Mapping[str, int]) -> list[str]:
    names = []
    for shaft, count in shafts.items():
        check_number(f"The number of contacts on {shaft}", count, at_least=1, whole=True)
        names += [f"{shaft}{number}" for number in range(1, count + 1)]
    return names


def _draw_soz(rng: np.random.Generator, shafts: Mapping[str, int]) -> str:
    """Draw two neighbouring contacts, of which the first lies in the lower half of a shaft."""
    shaft = str(rng.choice(list(shafts)))
    n_contacts = shafts[shaft]
    half = max(n_contacts // 2, 1)
    first = rng.integers(1, half + 1)
    last = min(first + 1, n_contacts)
    return f"{shaft}{first}-{last}"


def _draw_physiological_contacts(
    rng: np.random.Generator, names: list[str], focus: set[str]
) -> set[str]:
    """Draw two successive contacts among those that are over two contacts from the focus."""
    within_one_contact = with_neighbours(focus, names)
    within_two_contacts = with_neighbours(within_one_contact, names)
    far = [name for name in names if name not in within_two_contacts]
    n_choices = max(len(far) - _N_PHYSIOLOGICAL + 1, 1)
    first = rng.integers(n_choices)
    return set(far[first : first + _N_PHYSIOLOGICAL])


def _recording(
    rng: np.random.Generator,
    names: list[str],
    focus: set[str],
    physiological: set[str],
    n_times: int,
    sfreq: float,
    recipe: Recipe,
) -> tuple[mne.io.BaseRaw, list[_Row]]:
    """Simulate one recording, and return it with a row for each thing that was planted."""
    data = np.empty((len(names), n_times))
    rows = []
    for number, contact_rng in enumerate(rng.spawn(len(names))):
        name = names[number]
        contact = Contact(contact_rng, n_times, sfreq, recipe)
        ripple_rms = contact.background.band_rms[RIPPLE]
        if number == 0:
            # The shared artefacts are made for the first contact, and rescaled for each.
            common_artefacts = _common_artefacts(contact, draw(rng, recipe.common_artefact_rate))
            first_ripple_rms = ripple_rms
        contact.populate(in_soz=name in focus, physiological=name in physiological)
        for artefact, start in common_artefacts:
            gain = contact_rng.uniform(*_COMMON_GAIN) * ripple_rms / first_ripple_rms
            contact.add(replace(artefact, wave=artefact.wave * gain), start)
        data[number] = contact.samples
        rows += [row | {"channel": name} for row in contact.rows]
    info = mne.create_info(names, sfreq, "seeg")
    info["line_freq"] = recipe.line_freq
    return mne.io.RawArray(data, info, verbose=False), rows


def _common_artefacts(contact: Contact, rate: float) -> list[tuple[Planted, int]]:
    """Draw what the reference picks up, each with its first sample, at a `rate` a minute.

    One in four of these artefacts rings just like a ripple.
    """
    rng = contact.rng
    n_times = len(contact.samples)
    count = rng.poisson(rate * n_times / contact.sfreq / SECONDS_PER_MINUTE)
    artefacts = []
    for _ in range(count):
        name = str(rng.choice([*ARTEFACTS, "ringing"]))
        artefact = contact.hfo(RIPPLE, on_spike=0) if name == "ringing" else contact.artefact(name)
        artefact.columns = {"reason": "common artefact"}
        start = int(rng.integers(n_times - len(artefact.wave)))
        artefacts.append((artefact, start))
    return artefacts


def _true_events(patient: Patient, rows_of_recordings: list[list[_Row]]) -> HFOEvents:
    """Return the planted HFOs as events. What has a ``reason`` is no HFO, and is ``rejected``."""
    raws = open_recordings(patient)
    planted = []
    for name, rows in zip(raws, rows_of_recordings, strict=True):
        planted += [row | {"recording": name} for row in rows]
    table = pd.DataFrame(planted, columns=list(_COLUMN_TYPES)).astype(_COLUMN_TYPES)
    table = with_fast_ripple_columns(table)
    in_order = [table[table["recording"] == name].sort_values("onset") for name in raws]
    table = pd.concat(in_order)

    is_hfo = table["reason"].isna()
    return HFOEvents(
        table[is_hfo].drop(columns="reason"),
        {name: _whole_coverage(raw) for name, raw in raws.items()},
        rejected=table[~is_hfo],
        patient=patient,
        signals=dict(raws.items()),
    )


def _whole_coverage(raw: mne.io.BaseRaw) -> Coverage:
    """Say that the truth is known at all times, in every band in which HFOs were planted."""
    sfreq = raw.info["sfreq"]
    bands = dict(BANDS)
    if not has_fast_ripples(sfreq):
        del bands[FAST_RIPPLE]
    return Coverage(raw.duration, _whole_time(raw.ch_names, raw.duration), bands, sfreq)


def _whole_time(channels: Iterable[str], duration: float) -> dict[str, Intervals]:
    return dict.fromkeys(channels, np.array([[0.0, duration]]))
