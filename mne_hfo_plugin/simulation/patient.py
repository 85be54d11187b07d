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
from ..core.patient import Patient
from ..io.signals.samples import open_recordings
from ..preprocessing.pairs import find_pairs
from .contact import ARTEFACTS, Contact, highest_frequency
from .recipe import Recipe, draw

#: Amygdala and anterior hippocampus, left and right.
SHAFTS = {"AL": 8, "HL": 8, "AR": 8, "HR": 8}


class SimulatedPatient(Patient):
    """A `Patient` whose events are known.

    Attributes
    ----------
    true_events : HFOEvents
        The planted HFOs on their contacts, with ``snr``, ``with_spike`` and ``pathological`` (in
        the SOZ). Its ``rejected`` table holds the spikes without HFOs and the artefacts.
    """

    simulated = True
    true_events: HFOEvents

    def marks_on(self, channels: Iterable[str]) -> HFOEvents:
        """Return the planted events, on contacts or on pairs as these channels are."""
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
            name: replace(item, spans=dict.fromkeys(pairs, np.array([[0.0, item.duration]])))
            for name, item in self.true_events.coverage.items()
        }
        table, others = on_pairs(self.true_events.to_data_frame()), self.true_events.rejected
        return HFOEvents(table, coverage, rejected=on_pairs(others), patient=self)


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
    """Simulate referential sEEG with planted HFOs, spikes, artefacts and mains noise.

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
    **recipe
        Any setting of `Recipe`, such as ``snr=10`` or ``spike_rate=0``.

    Returns
    -------
    SimulatedPatient
        A `Patient` with ``true_events``.
    """
    check_number("duration", duration, at_least=2)
    check_number("sfreq", sfreq, at_least=250)
    check_number("n_recordings", n_recordings, at_least=1, whole=True)
    settings, rng = _recipe(recipe), np.random.default_rng(random_state)
    shafts = SHAFTS if shafts is None else shafts
    for shaft, count in shafts.items():
        check_number(f"The number of contacts on {shaft}", count, at_least=1, whole=True)
    names = [f"{shaft}{n}" for shaft, count in shafts.items() for n in range(1, count + 1)]
    if soz is None:
        shaft = str(rng.choice(list(shafts)))
        first = rng.integers(1, max(shafts[shaft] // 2, 1) + 1)
        soz = f"{shaft}{first}-{min(first + 1, shafts[shaft])}"
    patient = SimulatedPatient(id=id, soz=soz, resected=() if resected is None else resected)
    contacts = ChannelContacts(names)
    contacts.check(patient.soz, "SOZ")
    contacts.check(patient.resected, "resected")
    focus = contacts.channels_with(patient.soz)
    if resected is None:
        patient.resected = with_neighbours(focus, names)
    n = round(duration * sfreq)
    healthy = set()
    if np.any(settings.physiological_rate):
        far = [
            name
            for name in names
            if name not in with_neighbours(with_neighbours(focus, names), names)
        ]
        healthy = set(far[rng.integers(max(len(far) - 1, 1)) :][:2])
    made = [_recording(rng, names, focus, healthy, n, sfreq, settings) for _ in range(n_recordings)]
    patient.recordings = [raw for raw, _ in made]
    patient.true_events = _truth(patient, [rows for _, rows in made])
    return patient


def with_neighbours(contacts: Iterable[str], names: Iterable[str]) -> set[str]:
    """Return the contacts, and those of `names` that are next to one of them."""
    names = list(names)
    key = layout_with(names).key
    centres = [key(name)[0] for name in contacts]
    near = {(shaft, number + step) for shaft, number in centres for step in (-1, 0, 1)}
    return {name for name in names if key(name)[0] in near}


def _recipe(settings: Mapping[str, Any]) -> Recipe:
    known = [field.name for field in fields(Recipe)]
    for name in settings.keys() - set(known):
        raise ParameterError(f"The simulation has no setting {name!r}.{suggest(name, known)}")
    return Recipe(**settings)


def _recording(
    rng: np.random.Generator,
    names: list[str],
    focus: set[str],
    healthy: set[str],
    n: int,
    sfreq: float,
    recipe: Recipe,
) -> tuple[mne.io.BaseRaw, list[dict[str, Any]]]:
    data, rows = np.empty((len(names), n)), []
    common = []
    for number, (name, stream) in enumerate(zip(names, rng.spawn(len(names)), strict=True)):
        contact = Contact(stream, n, sfreq, recipe)
        if number == 0:
            common = _common_artefacts(contact, draw(rng, recipe.common_artefact_rate))
        contact.populate(name in focus, name in healthy)
        for event, at, size in common:
            gain = stream.uniform(0.5, 1.5) * contact.background.band_rms[RIPPLE] / size
            contact.add(replace(event, wave=event.wave * gain), at)
        data[number] = contact.samples
        rows += [row | {"channel": name} for row in contact.rows]
    info = mne.create_info(names, sfreq, "seeg")
    info["line_freq"] = recipe.line_freq
    return mne.io.RawArray(data, info, verbose=False), rows


def _common_artefacts(contact: Contact, rate: float) -> list[tuple[Any, int, float]]:
    """Draw what the reference picks up. One in four rings just like an HFO."""
    rng, n, drawn = contact.rng, len(contact.samples), []
    for _ in range(rng.poisson(rate * n / contact.sfreq / 60)):
        name = str(rng.choice([*ARTEFACTS, "ringing"]))
        event = contact.hfo(RIPPLE, 0) if name == "ringing" else contact.artefact(name)
        event.columns = {"reason": "common artefact"}
        at = int(rng.integers(n - len(event.wave)))
        drawn.append((event, at, contact.background.band_rms[RIPPLE]))
    return drawn


def _truth(patient: Patient, rows: list[list[dict[str, Any]]]) -> HFOEvents:
    raws = open_recordings(patient)
    types = dict.fromkeys(COLUMNS, float) | dict.fromkeys(("channel", "kind", "recording"), "str")
    types |= {"snr": float, "with_spike": bool, "pathological": bool, "reason": "str"}
    types |= dict.fromkeys(FAST_RIPPLE_COLUMNS, float)
    planted = [row | {"recording": name} for name, of in zip(raws, rows, strict=True) for row in of]
    table = with_fast_ripple_columns(pd.DataFrame(planted, columns=list(types)).astype(types))
    table = pd.concat([table[table["recording"] == name].sort_values("onset") for name in raws])
    coverage: dict[Any, Coverage] = {}
    for name, raw in raws.items():
        sfreq = raw.info["sfreq"]
        fast = highest_frequency(sfreq) >= 260
        coverage[name] = Coverage(
            raw.duration,
            dict.fromkeys(raw.ch_names, np.array([[0.0, raw.duration]])),
            {kind: band for kind, band in BANDS.items() if fast or kind != FAST_RIPPLE},
            sfreq,
        )
    other = table["reason"].notna()
    return HFOEvents(
        table[~other].drop(columns="reason"),
        coverage,
        rejected=table[other],
        patient=patient,
        signals=dict(raws.items()),
    )
