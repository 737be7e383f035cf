from hubsolver import Problem, Settings, generate, solve
from hubsolver.core.problem_options import ProblemOptions
from sweep.engine.record import Record
from sweep.report.results.tables import sensitivity
from sweep.results.summary import Summary
from sweep.results.sweep import SweepResults
from sweep.study.case import Case
from sweep.study.outcome import Outcome


def summary(alpha, hub):
    problem = Problem(generate(9), p=0, existing=[hub], alpha=alpha)
    options = ProblemOptions.of(Problem(problem.instance, p=1, alpha=alpha))
    case = Case(
        f"9H1 α={alpha}", "n=9", "digest", 9, options, "fuzzy", None, 1, settings=Settings()
    )
    return Summary.of(Outcome(case, {"ga1": [(None, Record.of(solve(problem)))]}))


def test_sensitivity_marks_the_step_at_which_the_hubs_change():
    (table,) = sensitivity(SweepResults([summary(0.1, "1"), summary(0.2, "1"), summary(0.3, "2")]))
    assert [row[-1] for row in table.rows] == ["", "", "α=0.2"]
