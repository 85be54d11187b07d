"""Which elements of `X` are of one patient, who must count once and lie on one side of a split."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from .errors import HFOError, listing, warn
from .patient import Patient

Element = TypeVar("Element")

#: The ids that tell no two patients apart. `simulate_patient` calls everyone "simulated".
_UNNAMED = (None, "", "simulated")


def patient_key(element: Any) -> Hashable:
    """Return a value that is equal for two elements of one patient, while both exist."""
    name = id_of(element)
    return id(_stand_in(element)) if name is None else name


def patient_numbers(elements: Iterable[Any]) -> list[int]:
    """Return the number of each element's patient, counting from 0 in order of appearance."""
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(patient_key(element), len(numbers)) for element in elements]


def patient_names(elements: Iterable[Any]) -> list[str]:
    """Return each patient's id, or their place in the cohort if they have none."""
    ids = list(map(id_of, elements))
    names = [id or str(place) for place, id in enumerate(ids, start=1)]
    if any(id is None and name in ids for id, name in zip(ids, names, strict=True)):
        raise HFOError(f"The patients would be called {listing(names)}. Give each their own id.")
    return names


def id_of(element: Any) -> str | None:
    """Return the id of an element's patient, if it tells them from others."""
    patient = patient_of(element)
    return None if patient is None or patient.id in _UNNAMED else patient.id


def distinct_patients(elements: Iterable[Element]) -> Iterator[Element]:
    """Yield the elements without keeping them, and raise `HFOError` at a patient's second one."""
    ids = set()
    # Python gives the address of a freed object to a new one, so freed ones must be forgotten.
    unnamed: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
    for element in elements:
        key = patient_key(element)
        if key in ids or key in unnamed:
            raise HFOError(
                f"{patient_of(element) or element!r} is given twice, and would count as two "
                "patients. Put all their recordings in one Patient."
            )
        if id_of(element) is None:
            unnamed[key] = _stand_in(element)
        else:
            ids.add(key)
        yield element


def check_distinct(elements: Iterable[Any]) -> None:
    """Raise `HFOError` if a patient is there twice, and so would be scored by their own data."""
    list(distinct_patients(elements))


def warn_of_repeated_patients(elements: Sequence[Any]) -> None:
    """Warn if several elements are of one patient, since a split may part them."""
    known = [item for item in elements if patient_of(item) or hasattr(item, "coverage")]
    times_given = Counter(map(patient_key, known))
    repeated = [element for element in known if times_given[patient_key(element)] > 1]
    if repeated:
        names = dict.fromkeys(id_of(element) or "one without an id" for element in repeated)
        warn(
            f"The same patient is in several samples: {listing(names)}. A split can put "
            "them on both sides, and scores will then be too good. Put all of a patient's "
            "recordings in one Patient, or split with groups=, as GroupKFold does."
        )


def patient_of(element: Any) -> Patient | None:
    """Return the patient that an element is, or belongs to."""
    return element if isinstance(element, Patient) else getattr(element, "patient", None)


def _stand_in(element: Any) -> Any:
    """Return the object that two elements share if they are of one patient who has no id."""
    patient = patient_of(element)
    if patient is not None:
        return patient
    # Events without a patient are one patient's if they come from one recording.
    recordings = getattr(element, "signals", None) or getattr(element, "coverage", {})
    return next(iter(recordings.values()), element)
