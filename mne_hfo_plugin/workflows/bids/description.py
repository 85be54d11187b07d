"""The files that say what a derivative data set holds."""

import json
import textwrap
from pathlib import Path
from typing import Any

from ...core.docs import PROSPECTIVE_EVIDENCE
from ...core.events.files import SUMMARY
from ...core.json_files import read_json
from ...core.system_files import is_system_file
from ...core.version import __version__
from ...io.outputs.results import OUTDATED
from .ledger import Ledger, write_text

NAME = "mne-hfo-plugin"
DESCRIPTION = "dataset_description.json"
_LINE_WIDTH = 96  # characters, as in the other lines of the README
_README = f"""HFOs, found by {NAME}. Research software, not a medical device.

Each recording has an events table, whose sidecar says what was analysed and how. Each patient's
folder `{SUMMARY}` has all their events, their channels and a report. `cohort.html` and
`cohort.tsv` cover the patients, and `markers.tsv` compares the markers in them.
`failures.tsv`, if it exists, lists what went wrong. A file with `{OUTDATED}` in its name marks
results of an earlier run that are no longer current.

The cohort's files predict the outcome of surgery.
{textwrap.fill(PROSPECTIVE_EVIDENCE, _LINE_WIDTH)}
"""
_EVENTS = "High-frequency oscillations that were detected automatically, one in each row."
_IGNORED = (
    f"cohort.*\nmarkers.tsv\nfailures.tsv\n**/{SUMMARY}\n**/*_rejected.tsv\n**/*_spikes.tsv\n"
    f"**/*{OUTDATED}.*\n"
)


def describe(root: Path, ledger: Ledger, settings: dict[str, Any]) -> None:
    """Describe the results that are on disk, with an entry for each way in which some were made.

    The present run's `settings` stand in only while there are no results.
    """
    description = {
        "Name": "High-frequency oscillations",
        "BIDSVersion": "1.10.0",
        "DatasetType": "derivative",
        "Authors": [*_source_authors(root), f"{NAME} (software)"],
        "GeneratedBy": _generators(ledger) or [_generator(__version__, settings)],
        "SourceDatasets": [{"URL": root.as_uri()}],
    }
    write_text(ledger.out / DESCRIPTION, json.dumps(description, indent=1) + "\n")
    # Every events table inherits this sidecar, as BIDS has it.
    write_text(ledger.out / "events.json", json.dumps({"Description": _EVENTS}, indent=1) + "\n")
    write_text(ledger.out / "README", _README)
    write_text(ledger.out / ".bidsignore", _IGNORED)


def _source_authors(root: Path) -> list[str]:
    authors = [author for author in _listed(root, "Authors") if isinstance(author, str)]
    return authors or ["The authors of the source data set"]


def _generator(version: str, settings: dict[str, Any]) -> dict[str, str]:
    return {"Name": NAME, "Version": version, "Description": json.dumps(settings, sort_keys=True)}


def _generators(ledger: Ledger) -> list[dict[str, str]]:
    """Return an entry of ``GeneratedBy`` for each set of settings that has results."""
    entries = [entry for entry in ledger.entries() if "MadeWith" in entry]
    distinct = {json.dumps(entry["MadeWith"], sort_keys=True): entry for entry in entries}
    all_settings = [entry["MadeWith"] for entry in distinct.values()]
    generators = []
    for _, entry in sorted(distinct.items()):
        settings = entry["MadeWith"]
        # A summary's settings include those of its recordings, which then need no entry.
        is_part_of_others = any(settings.items() < other.items() for other in all_settings)
        if not is_part_of_others:
            generators.append(_generator(entry["Version"], settings))
    recorded = {ledger.out / path for entry in entries for path in entry["Files"]}
    tables = [path for path in ledger.out.glob("sub-*/**/*_events.tsv") if not is_system_file(path)]
    if not recorded.issuperset(tables):
        # The ledger knows nothing of some results, so what was said of them stays.
        earlier = _listed(ledger.out, "GeneratedBy")
        generators += [item for item in earlier if item not in generators]
    return generators


def _listed(data_set: Path, field: str) -> list[Any]:
    """Return a list in a data set's description, or nothing if that is missing or damaged."""
    try:
        items = read_json(data_set / DESCRIPTION)[field]
    except (OSError, ValueError, KeyError, TypeError):
        return []
    return items if isinstance(items, list) else []
