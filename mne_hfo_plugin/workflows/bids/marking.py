"""Marking the results of a derivative that are outdated, and taking the marks off again.

A mark is a small file, and changes no result. `show_marks` then repeats it where a person or
another program would not see that file: in the reports, and in the names of the cohort's tables.
"""

from collections.abc import Collection
from pathlib import Path

from ...core.events.files import SUMMARY
from ...io.outputs.results import OUTDATED, is_outdated, mark_of
from .ledger import BANNER, write_text

FAILURES = "failures.tsv"
COHORT_TABLE = "cohort.tsv"
COHORT_REPORT = "cohort.html"
MARKER_TABLE = "markers.tsv"
#: What the cohort's tables are called while they are outdated.
SET_ASIDE = {name: f"{Path(name).stem}_{OUTDATED}.tsv" for name in (COHORT_TABLE, MARKER_TABLE)}

_TEXT = f"""These results are of an earlier run. See {FAILURES}.
If nothing failed, their inputs or settings have changed, or the last run did not choose them.
"""
_BODY = "<body>"


def summary_table(out: Path, id: str) -> Path:
    """Return the table of a patient's summary."""
    return out / id / SUMMARY / "events.tsv"


def summarised_ids(out: Path) -> list[str]:
    """Return the patients who have a summary, be it current or not."""
    return [folder.parent.name for folder in sorted(out.glob(f"sub-*/{SUMMARY}"))]


def _report_of(table: Path) -> Path:
    return table.with_name(COHORT_REPORT if table.name == COHORT_TABLE else "report.html")


def mark_all_but(current: Collection[Path], out: Path) -> None:
    """Mark every result in a derivative, except those of some tables, which lose their marks."""
    tables = [summary_table(out, id) for id in summarised_ids(out)]
    tables += [path for path in out.glob("sub-*/**/sub-*_desc-*_events.tsv") if _is_of_run(path)]
    if (out / COHORT_TABLE).is_file() or (out / COHORT_REPORT).is_file():
        tables.insert(0, out / COHORT_TABLE)
    for table in tables:
        if table in current:
            unmark(table)
        else:
            write_text(mark_of(table), _TEXT)


def _is_of_run(table: Path) -> bool:
    """Tell a table that `events_name` named from the user's own exports."""
    return table.name.lower().endswith("hfo_events.tsv") and table.parent.name != SUMMARY


def unmark(table: Path) -> None:
    """Make a result current again."""
    if is_outdated(table):
        _write_banner(_report_of(table), "")
        mark_of(table).unlink()


def show_marks(out: Path) -> None:
    """Put a banner on the report of each marked result, and set a marked cohort's tables aside."""
    summaries = [summary_table(out, id) for id in summarised_ids(out)]
    for table in filter(is_outdated, [out / COHORT_TABLE, *summaries]):
        _write_banner(_report_of(table), BANNER)
    if is_outdated(out / COHORT_TABLE):
        for name, outdated_name in SET_ASIDE.items():
            if (out / name).is_file():
                (out / name).replace(out / outdated_name)


def _write_banner(report: Path, banner: str) -> None:
    if report.is_file():
        page = report.read_bytes().decode("utf-8", "replace").replace(BANNER, "")
        head, tag, body = page.partition(_BODY)
        write_text(report, head + tag + banner + body)
