"""The answer of a study with a tuning, which ends the command's output and opens the report."""

from sweep.report.results.side_by_side import final_networks
from sweep.report.table import Table
from sweep.report.tuning.answer import production_answer, tuning_answer
from sweep.results.stored import SweepResults
from sweep.tuning.result import TuningResult


def at_a_glance(found: TuningResult, results: SweepResults | None) -> list[Table | str]:
    networks = final_networks(results) if results else ()
    return [*tuning_answer(found), *networks, *production_answer(found)]
