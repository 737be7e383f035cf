"""A tuning from start to end: references, searches, the contest, and the title match."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from hubsolver import Settings
from sweep.cli import terminal
from sweep.engine.pool import Job, Pool
from sweep.results.outcome import Row
from sweep.results.workspace import Desk
from sweep.tuning import contest, fronts, taguchi
from sweep.tuning.design import Design
from sweep.tuning.search import Tuner, open_storage
from sweep.tuning.trial import Trial, Yardstick, held_out, winner, yardsticks


@dataclass
class Findings:
    """What a tuning learned. `picks` are settings by name, `results` their held-out trials."""

    trials: dict[str, list[Trial]] = field(default_factory=dict)
    picks: dict[str, dict[str, Any]] = field(default_factory=dict)
    results: dict[str, Trial] = field(default_factory=dict)
    analysis: Row = field(default_factory=dict)


class Tuning:
    def __init__(
        self, desk: Desk, pool: Pool, design: Design, post: Callable[[str, Trial], None]
    ) -> None:
        self._desk, self._pool, self._design, self._post = desk, pool, design, post
        self._advance: Callable[..., None] = lambda **_: None
        self._found = Findings()

    def run(self, champion: Settings | None) -> Findings:
        design = self._design
        train, holdout, own = self._stage(
            "Solving reference costs",
            *map(yardsticks, (design.train, design.holdout)),
            yardsticks(design.arms["discounts"].cases if "discounts" in design.arms else []),
        )
        with open_storage(self._desk.folder.absolute() / "optuna.db") as storage:
            tuners = {
                n: Tuner(arm, design.tune, storage, self._note) for n, arm in design.arms.items()
            }
            # Optuna's spending sets its rivals' budget. The other searches run beside it.
            first = [name for name in tuners if name not in ("confined", "random")]
            jobs = [tuners[name].run(own if name == "discounts" else train) for name in first]
            self._stage("Searching", *jobs, total=sum(design.arms[name].trials for name in first))
            if design.tune.method != "optuna":
                self._rivals(tuners, train)
        self._found.trials |= {name: tuner.trials for name, tuner in tuners.items()}
        self._analyse(tuners)
        self._judge(holdout, champion)
        return self._found

    def _stage(self, title: str, *jobs: Job[Any], total: int | None = None) -> list[Any]:
        self._desk.journal.save("tuning state", f"at: {title.lower()}")
        with terminal.progress_bar(title, total) as self._advance:
            return self._pool.run(jobs)

    def _note(self, arm: str, trial: Trial) -> None:
        self._post(arm, trial)
        self._advance(advance=1, detail=f"{arm} trial {trial.number}: gap {trial.gap:.2f}%")

    def _rivals(self, tuners: dict[str, Tuner], train: list[Yardstick]) -> None:
        tune, base = self._design.tune, self._design.capped_paper
        budget, rounds = 0, -(-tune.trials * tune.seeds // len(taguchi.L9))
        if tune.method == "both":
            budget, rounds = sum(trial.spent for trial in tuners["optuna"].trials), 1
        others = [
            tuners[name].run(train, budget) for name in ("confined", "random") if name in tuners
        ]
        *_, rows = self._stage(
            "Taguchi and rivals", *others, taguchi.experiment(base, train, rounds, budget)
        )
        for trial in rows:
            self._post("taguchi", trial)
        effects = taguchi.main_effects([[row["gap"] for row in trial.rows] for trial in rows])
        self._found.trials["taguchi"], self._found.analysis["effects"] = rows, effects
        self._found.picks["taguchi"] = base | taguchi.chosen_levels(effects)

    def _analyse(self, tuners: dict[str, Tuner]) -> None:
        found = self._found
        for name, tuner in tuners.items():
            arm = self._design.arms[name]
            if name != "discounts":
                found.picks[name] = winner(tuner.trials).settings
            if arm.discounts:
                found.analysis["discounts"] = fronts.discount_findings(arm, tuner.trials)
            if name == "optuna":
                found.analysis["importance"] = tuner.importance()
            if name == "optuna" and "evaluations" in arm.objectives:
                points = fronts.front(tuner.trials, "evaluations", "gap")
                ends = {"fast": fronts.knee(points, "evaluations", "gap"), "thorough": points[-1]}
                found.picks |= {pick: trial.settings for pick, trial in ends.items()}
                found.analysis["effort_front"] = [
                    {
                        "trial": t.number,
                        "gap": t.gap,
                        "evaluations": t.evaluations,
                        "params": t.params,
                    }
                    | {"pick": " and ".join(pick for pick, trial in ends.items() if trial is t)}
                    for t in points
                ]

    def _judge(self, holdout: list[Yardstick], champion: Settings | None) -> None:
        found, tune = self._found, self._design.tune
        order = ("taguchi", "optuna", "fast", "thorough", "confined", "random")
        entrants = {"paper": self._design.capped_paper}
        entrants |= {name: found.picks[name] for name in order if name in found.picks}
        challenger = next(name for name in ("memetic", "optuna", "taguchi") if name in found.picks)
        title = {"default": Settings().search, "challenger": found.picks[challenger]}
        title |= {"champion": champion.search} if champion else {}
        matched, raced = self._stage(
            "Judging on held-out cases",
            held_out(title, holdout, tune.memetic.holdout_seeds),
            held_out(entrants, holdout, tune.holdout_seeds),
        )
        won = matched["challenger"].merit < matched["default"].merit
        best = matched["challenger" if won else "default"]
        promoted = champion is None or best.merit < matched["champion"].merit
        found.results = raced | matched | {"best": best}
        found.picks["best"] = best.settings
        found.analysis["contest"] = contest.judge(raced)
        found.analysis["title"] = {
            "entrants": [
                {"entrant": n, "gap": t.gap, "evaluations": t.evaluations}
                for n, t in matched.items()
            ],
            "challenger": challenger,
            "won": won,
            "promoted": promoted,
            "holds": champion is not None and champion.search == best.settings,
        }
