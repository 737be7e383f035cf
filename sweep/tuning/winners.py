"""Stores a tuning: its winners as settings files, and its findings in the journal and in MLflow."""

import os
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from hubsolver import Settings
from hubsolver.core.files.documents import parse_yaml
from hubsolver.core.problem_options import FACTORS
from hubsolver.search.settings import settings_from, settings_text
from hubsolver.search.source import Solver
from sweep.tuning.designs import METHODS
from sweep.tuning.entries import opening_entry
from sweep.tuning.plan import TuningPlan
from sweep.tuning.promotion import Incumbent
from sweep.tuning.result import TuningResult, save_findings, stored_findings
from sweep.tuning.tuner import Tuned
from sweep.workspace.files import csv_bytes
from sweep.workspace.folder import OpenStudy
from sweep.workspace.sources import kept_in
from sweep.workspace.version import code_version
from tracking.alias import Registration, latest_registration, latest_tuning
from tracking.journal import Json

PARETO_NAMES = ("fast", "thorough")


def settings_names(plan: TuningPlan) -> list[str]:
    """The settings that a tuning writes to files of their own."""
    tuners = [each.name for each in (*plan.methods, plan.lead) if each]
    return [
        *dict.fromkeys(tuners),
        "best",
        *(PARETO_NAMES if plan.tune.objective == "pareto" else ()),
    ]


def _file_text(settings: Settings, folder: Path) -> str:
    """It finds its solver if both are moved together, and also if it is copied alone."""
    solver = settings.solver
    if solver and not solver.can_run:  # The study may have kept the source that they were for.
        file, _, function = solver.name.rpartition(":")
        for path in (folder / kept_in(solver)).rglob("*.py"):
            if path.name == file:
                solver = Solver.named(f"{path}:{function}")
    if not (solver and solver.path):
        return settings_text(settings, None)
    origin = settings.origin | {"solver_file": str(solver.path)}
    relative = os.path.relpath(solver.path, folder.resolve())
    return settings_text(settings.model_copy(update={"origin": origin, "solver": solver}), relative)


def write_winners(opened: OpenStudy, plan: TuningPlan, tuned: Tuned) -> dict[str, Settings]:
    """Writes the settings files, and returns their settings by name."""
    names = [name for name in settings_names(plan) if name in tuned.findings.picks]
    winners = {name: _with_origin(name, tuned, plan, opened.name) for name in names}
    for name, settings in winners.items():
        opened.write_settings(f"{name}.yaml", _file_text(settings, opened.folder))
    for name in {*METHODS, "memetic", *PARETO_NAMES} - {*winners} if plan.evaluations else ():
        opened.outputs.remove(f"{name}.yaml")  # An earlier tuning's.
    return winners


def promote_in(opened: OpenStudy, text: str, source: str) -> None:
    """Makes a registered version the study's champion, in best.yaml and for any later `sync`."""
    settings = settings_from(parse_yaml(text, source), source)
    opened.write_settings("best.yaml", _file_text(settings, opened.folder))
    latest = latest_tuning(opened.journal)
    assert latest
    entry, _ = opened.journal.entry(latest.key)
    registration = (entry.registration or {}) | {"promote": False, "judged": text}
    opened.journal.post(replace(entry, registration=registration))


def registration_of(
    plan: TuningPlan,
    findings: TuningResult,
    winners: dict[str, Settings],
    champion: Incumbent | None,
) -> Registration:
    production = findings.production
    texts = {name: settings_text(settings, None) for name, settings in winners.items()}
    is_kept = champion and champion.settings == winners["best"]
    return Registration(
        name=plan.model,
        text=champion.text if champion and is_kept and not production.promoted else texts["best"],
        promote=not is_kept,
        judged=champion.text if champion else None,
        named=bool(plan.tune.register_as),
        rejected=texts[production.challenger] if production.rejection else None,
    )


def confirmed_findings(
    opened: OpenStudy, findings: TuningResult, asked: Registration
) -> TuningResult | None:
    """The stored findings, if this tuning only repeats them and their winner is the champion."""
    stored = stored_findings(opened.journal)
    latest = latest_registration(opened.journal)
    is_settled = latest and latest.champion == asked.champion == asked.judged and not asked.rejected
    if stored and is_settled and stored == replace(findings, production=stored.production):
        return stored
    return None


def store_tuning(
    opened: OpenStudy,
    plan: TuningPlan,
    tuned: Tuned,
    winners: dict[str, Settings],
    asked: Registration,
    attachments: dict[str, bytes],
) -> None:
    """Stores the findings, and posts the tuning's run."""
    findings = tuned.findings
    observed = [
        {"entrant": name} | observation.row()
        for name, trial in tuned.judged.items()
        for observation in trial.observations
    ]
    files = {f"{name}.yaml": settings_text(own, None).encode() for name, own in winners.items()}
    files["history.csv"] = csv_bytes([trial.row() for trial in findings.history])
    kind = "held_out" if plan.scope.held_out else "training"
    if observed:
        files[f"{kind}.csv"] = csv_bytes(observed)
    entry = replace(
        opening_entry(plan),
        metrics={f"{kind}_gap_{name}": trial.gap for name, trial in tuned.judged.items()},
        tags={"code_version": code_version()},
        files=files | attachments,
        registration=vars(asked),
    )
    with opened.journal.atomic():
        opened.journal.post(entry, again=True)  # The registry may have lost what it was given.
        save_findings(opened.journal, findings)


def _with_origin(name: str, tuned: Tuned, plan: TuningPlan, study: str) -> Settings:
    findings = tuned.findings
    tuner = plan.searches[0].name if name in PARETO_NAMES else name
    if name == "best":
        tuner = findings.production.challenger
    origin: Json = {
        "study": study,
        "seed": plan.train[0].study_seed,
        "hubsweep": code_version(),
    }
    if findings.fleet:
        origin["fleet_saving_percent"] = round(
            fmean(findings.fleet.judged or [findings.fleet.saving]), 3
        )
    if findings.tuned_discounts:
        cases = next(each.cases for each in plan.searches if each.space.ranges.keys() & FACTORS)
        origin["discounts"] = plan.origin_of(cases, [])
    if name not in tuned.judged:  # The champion's settings are kept, perhaps with new discounts.
        kept = findings.picks[name]
        if not findings.tuned_discounts:
            return kept
        new = {key: origin[key] for key in ("fleet_saving_percent", "discounts") if key in origin}
        update = {"discounts": findings.tuned_discounts, "origin": origin | kept.origin | new}
        return kept.model_copy(update=update)
    result = tuned.judged[name]
    default = "its defaults were" if findings.own else "the shipped default was"
    if name == "best" and (findings.production.rejection or not findings.production.won):
        origin["search"] = f"none: {default} not beaten"
    else:
        origin |= {"search": tuner, "trials": sum(t.tuner == tuner for t in findings.history)}
        if tuner in findings.provenance:
            origin["winner"] = findings.provenance[tuner]
    if solver := findings.picks[name].solver:
        origin["solver_digest"] = solver.digest
    origin |= plan.origin_of(plan.holdout, plan.train)
    if inactive := findings.inactive.get(tuner):
        origin["inactive"] = list(inactive)
    origin["held_out" if plan.scope.held_out else "training"] = judged = {
        "cases": findings.holdout,
        "solves": len(result.observations),
        "mean_gap_percent": round(result.gap, 6),
        "worst_gap_percent": round(max(each.gap for each in result.observations), 6),
        "mean_evaluations": round(result.evaluations),
    }
    is_for_production = name in ("best", plan.lead and plan.lead.name)
    if is_for_production and findings.production.tolerance is None:
        judged["defaults_mean_gap_percent"] = round(tuned.judged["default"].gap, 6)
    elif is_for_production:  # By work, so that a tuning writes the same file on every machine.
        judged["times_faster"] = round(tuned.judged["default"].work / result.work, 1)
        origin["tolerance_percent"] = findings.production.tolerance
        origin["tolerance_confirmed"] = findings.production.confirmed
    discounts = {} if name == "taguchi" else findings.tuned_discounts
    return findings.picks[name].model_copy(update={"discounts": discounts, "origin": origin})
