"""Channel labels that can be told apart."""

from collections import Counter
from collections.abc import Sequence

from ...core.channels.names import repeated_label


def unique_labels(labels: Sequence[str]) -> list[str]:
    """Number the repeats of a label, and give a blank one its position."""
    names = [label or f"unnamed ({n})" for n, label in enumerate(labels, 1)]
    taken = set(names)
    seen = Counter[str]()
    for index, label in enumerate(names):
        seen[label] += 1
        if seen[label] > 1:
            while repeated_label(label, seen[label]) in taken:
                seen[label] += 1
            names[index] = repeated_label(label, seen[label])
    return names
