"""Stores a tuning: its winners as settings files, and its findings in the journal and in MLflow."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from hubsolver import InputError, Settings
from hubsolver.backend import (
    FACTORS,
    changed,
    parse_yaml,
    read_yaml,
    settings_from,
    settings_text,
    with_checked_parameters,
)
from sweep.tuning.designs import METHODS
from sweep.tuning.entries import opening_entry
from sweep.tuning.findings import Findings, save_findings, stored_findings
from sweep.tuning.plan import TuningPlan
from sweep.tuning.running import Tuned
from sweep.workspace.files import csv_bytes, write
from sweep.workspace.folder import OpenStudy
from sweep.workspace.version import code_version
from tracking import lookup
from tracking.alias import CHAMPION
from tracking.journal import Json

PARETO_NAMES = ("fast", "thorough")


def fetch_champion(opened: OpenStudy, plan: TuningPlan) -> tuple[Settings | None, str | None]:
    """The settings that hold the alias in the registry, and their text, if they can be run.

    A user's solver can be only if this study names it too, and then with this study's source.
    """
    address = f"models:/{plan.model}@{CHAMPION}"
    try:
        text = lookup.fetch(opened.publisher.store, address)
    except lookup.Unreachable as error:
        text = None
        opened.monitor.warn(
            f"{error}. If it has a champion, that keeps its alias until the next tuning"
        )
    if not text:
        return None, text
    champion = settings_from(parse_yaml(text, address), address)
    if not champion.solver:
        return champion, text
    ours = plan.default
    if champion.name != ours.name:
        return None, None
    try:
        return with_checked_parameters(changed(champion, {"solver": ours.solver}, None)), text
    except InputError:  # Its parameters are no longer the function's, so it has lost.
        return None, text


def _file_text(settings: Settings, folder: Path) -> str:
    """It finds its solver if both are moved together, and also if it is copied alone."""
    path = settings.solver and settings.solver.path
    if not path:
        return settings_text(settings, None)
    origin = settings.origin | {"solver_file": str(path)}
    relative = os.path.relpath(path, folder.resolve())
    return settings_text(settings.model_copy(update={"origin": origin}), relative)


def earlier_best(opened: OpenStudy) -> Settings:
    """What best.yaml holds so far, or else the default."""
    path = opened.folder / "best.yaml"
    return Settings.from_file(path) if path.exists() else Settings()


def write_winners(opened: OpenStudy, plan: TuningPlan, tuned: Tuned) -> dict[str, Settings]:
    """Writes the settings files, and returns their settings by name."""
    names = [
        name
        for name in (*(each.name for each in plan.methods), "best", *PARETO_NAMES)
        if name in tuned.findings.picks
    ]
    winners = {name: _with_origin(name, tuned, plan, opened.name) for name in names}
    for name, settings in winners.items():
        write(opened.folder / f"{name}.yaml", _file_text(settings, opened.folder))
    outdated = {*METHODS, *PARETO_NAMES} - set(winners) if plan.evaluations else ()
    for name in outdated:  # An earlier tuning's.
        path = opened.folder / f"{name}.yaml"
        with suppress(InputError):
            if "hubsweep" in settings_from(read_yaml(path), path).origin:
                path.unlink()
    return winners


def confirmed_findings(opened: OpenStudy, findings: Findings) -> Findings | None:
    """The stored findings, if this tuning only repeats them and their winner is the champion."""
    stored = stored_findings(opened.journal)
    if (
        stored
        and findings.production.holds
        and stored == replace(findings, production=stored.production)
    ):
        return stored
    return None


def store_tuning(
    opened: OpenStudy,
    plan: TuningPlan,
    tuned: Tuned,
    winners: dict[str, Settings],
    judged: str | None,
    attachments: dict[str, bytes],
) -> None:
    """Stores the findings, and posts the tuning's run. `judged` is the champion's text."""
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
        registration={
            "name": plan.model,
            "text": settings_text(winners["best"], None),
            "promote": findings.production.promoted,
            "judged": judged,
            "named": bool(plan.tune.register_as),
        },
    )
    with opened.journal.atomic():
        opened.journal.post(entry, again=True)  # The registry may have lost what it was given.
        save_findings(opened.journal, findings)


def _with_origin(name: str, tuned: Tuned, plan: TuningPlan, study: str) -> Settings:
    findings = tuned.findings
    tuner = plan.campaigns[0].name if name in PARETO_NAMES else name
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
        cases = next(each.cases for each in plan.campaigns if each.space.ranges.keys() & FACTORS)
        origin["discounts"] = plan.origin_of(cases, [])
    if name not in tuned.judged:  # Only the discounts were tuned, and the settings are kept.
        kept = findings.picks[name]
        new = {key: origin[key] for key in ("fleet_saving_percent", "discounts")}
        update = {"discounts": findings.tuned_discounts, "origin": origin | kept.origin | new}
        return kept.model_copy(update=update)
    result = tuned.judged[name]
    default = "its defaults were" if findings.own else "the shipped default was"
    if name == "best" and not findings.production.won:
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
    if name == "best" and findings.production.tolerance is None:
        judged["defaults_mean_gap_percent"] = round(tuned.judged["default"].gap, 6)
    elif name == "best":  # By work, so that a tuning writes the same file on every machine.
        judged["times_faster"] = round(tuned.judged["default"].work / result.work, 1)
        origin["tolerance_percent"] = findings.production.tolerance
        origin["tolerance_confirmed"] = findings.production.confirmed
    discounts = {} if name == "taguchi" else findings.tuned_discounts
    return findings.picks[name].model_copy(update={"discounts": discounts, "origin": origin})
