"""Keeps a tuning: its trials and findings as MLflow runs, and its picks as settings files."""

from dataclasses import replace
from typing import Any

from hubsolver import Settings
from hubsolver.backend import parse_yaml, settings_from
from sweep.engine.pool import Pool
from sweep.engine.replicate import digest
from sweep.report.tuning_figures import tuning_figures
from sweep.report.tuning_tables import tuning_tables
from sweep.results.entries import code_version
from sweep.results.files import csv_bytes, write
from sweep.results.outcome import Row
from sweep.results.workspace import Desk
from sweep.tuning.design import Design
from sweep.tuning.stages import Findings, Tuning
from sweep.tuning.trial import Trial
from tracking import registry
from tracking.entry import Entry

FILES = ("best", "optuna", "taguchi", "fast", "thorough")


def tune(desk: Desk, pool: Pool, design: Design) -> dict[str, Settings]:
    """Runs a tuning and records it. Returns the picks that were written as files."""
    options = design.tune
    key = digest(
        [arm.fingerprint(options) for arm in design.arms.values()],
        [c.key for c in design.train + design.holdout],
        options.method,
        options.max_evaluations,
    )
    params = options.model_dump(
        include={"method", "objective", "max_evaluations", "seeds", "parallel"}
    )
    run = Entry(key, "tuning", "tuning", params=params | {"seed": design.train[0].study_seed})
    desk.journal.post(run, only_if_new=True)

    def post(arm: str, trial: Trial) -> None:
        desk.journal.post(_trial_entry(key, arm, trial))

    address = f"models:/{desk.name}@{registry.CHAMPION}"
    try:
        judged = registry.fetch(desk.publisher.store, address)
    except registry.Unreachable as error:
        judged = None
        desk.warn_once(f"{error}. If it has a champion, that keeps its alias until the next tuning")
    champion = settings_from(parse_yaml(judged, address), address) if judged else None
    found = Tuning(desk, pool, design, post).run(champion)

    picks = {name: _pick(name, found, design, desk.name) for name in FILES if name in found.picks}
    document = _document(found, design)
    texts = {f"{name}.yaml": settings.to_yaml() for name, settings in picks.items()}
    for name, text in texts.items():
        write(desk.folder / name, text)
    files = {name: text.encode() for name, text in texts.items()}
    files |= {f"{figure.name}.png": figure.png for figure in tuning_figures(document)}
    for name, table in tuning_tables(document).items():
        files[f"{name}.csv"] = csv_bytes(
            [dict(zip(table.headings, row, strict=True)) for row in table.rows]
        )
    files["history.csv"] = csv_bytes(document["history"])
    files["held_out.csv"] = csv_bytes(
        [{"entrant": n} | row for n, t in found.results.items() for row in t.rows]
    )
    promote = found.analysis["title"]["promoted"]
    finished: dict[str, Any] = {
        "metrics": {f"held_out_gap_{name}": trial.gap for name, trial in found.results.items()},
        "tags": {"code_version": code_version()},
        "files": files,
        "registration": {
            "name": desk.name,
            "text": texts["best.yaml"],
            "promote": promote,
            "judged": judged,
        },
    }
    with desk.journal.atomic():
        desk.journal.post(replace(run, **finished))
        desk.journal.save("tuning", document)
        desk.journal.save("tuning state", "done")
    return picks


def _trial_entry(parent: str, arm: str, trial: Trial) -> Entry:
    return Entry(
        key=digest(parent, arm, trial.number, trial.params),
        name=f"{arm} trial {trial.number}",
        kind="trial",
        parent=parent,
        params={"tuner": arm, "trial": trial.number} | trial.settings | trial.discounts,
        metrics={"score": trial.gap} | trial.figures,
        tags={"tuner": arm, "stopped_early": trial.stopped_early},
        files={"replicates.csv": csv_bytes(trial.rows)}
        | ({"networks.csv": csv_bytes(trial.networks)} if trial.networks else {}),
        seconds=sum(row["seconds"] for row in trial.rows),
    )


def _pick(name: str, found: Findings, design: Design, study: str) -> Settings:
    title, result = found.analysis["title"], found.results[name]
    tuner = {"fast": "optuna", "thorough": "optuna", "best": title["challenger"]}.get(name, name)
    origin: dict[str, Any] = {
        "study": study,
        "seed": design.train[0].study_seed,
        "hubsweep": code_version(),
    }
    if name == "best" and not title["won"]:
        origin["search"] = "none: the shipped default was not beaten"
    else:
        origin |= {"search": tuner, "trials": len(found.trials[tuner])}
    origin["held_out"] = {
        "cases": len(design.holdout),
        "solves": len(result.rows),
        "mean_gap_percent": round(result.gap, 6),
        "mean_evaluations": round(result.evaluations),
    }
    discounts = found.analysis.get("discounts") if name != "taguchi" else None
    return Settings(
        **found.picks[name],
        discounts=discounts["pick"]["factors"] if discounts else {},
        origin=origin,
    )


def _document(found: Findings, design: Design) -> Row:
    """The findings as plain data, from which tables and figures are drawn now and later."""
    history = [
        {"tuner": arm, "trial": t.number, "stopped_early": t.stopped_early} | t.figures | t.params
        for arm, trials in found.trials.items()
        for t in trials
    ]
    sizes = {
        "train": len(design.train),
        "holdout": len(design.holdout),
        "cap": design.tune.max_evaluations,
    }
    return (
        found.analysis
        | sizes
        | {"history": history, "picks": found.picks | {"paper": design.capped_paper}}
    )
