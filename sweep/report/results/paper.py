"""A paper's computational section: for studies that compare settings, or have best-known costs."""

from sweep.report.canvas import COLOURS, Figure
from sweep.report.results import paper_figures, paper_tables
from sweep.report.table import Table
from sweep.results.frames import frames_of
from sweep.results.stored import SweepResults

MOST_CASES = 1000  # For a table with a row for each.


def paper_parts(results: SweepResults, with_figures: bool = True) -> list[str | Table | Figure]:
    found = results.comparison
    cases = [summary.case for summary in results.summaries]
    if not found and not any(case.best_known for case in cases):
        return []
    names = [each.name for each in found.standings] if found else [cases[0].settings_name]
    parts: list[str | Table | Figure | None] = []
    if names[len(COLOURS) :]:
        parts.append(f"These show the best {len(COLOURS)} of {len(names):,} settings.")
    frames = frames_of(results.summaries, names[: len(COLOURS)])
    if frames and frames.runs["case"].nunique() <= MOST_CASES:
        parts.append(paper_tables.instance_table(frames))
    if found:
        parts.append(paper_tables.pairwise_table(found))
    if found and with_figures:
        parts.append(paper_figures.critical_difference(found))
    if frames and with_figures:
        parts.append(paper_figures.performance_profile(frames))
        parts += [paper_figures.time_to_target(frames), paper_figures.gap_over_time(frames)]
    return [part for part in parts if part]
