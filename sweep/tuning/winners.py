"""Stores a tuning: its winners as settings files, and its result in the journal and in MLflow."""

import os
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from hubsolver import Settings
from hubsolver.core.files.documents import parse_yaml
from hubsolver.core.functions.source import UserFunction
from hubsolver.core.problem_options import FACTORS
from hubsolver.search.settings import settings_from, settings_text
from sweep.tuning.designs import METHODS
from sweep.tuning.entries import opening_entry
from sweep.tuning.plan import TuningPlan
from sweep.tuning.progress import with_progress
from sweep.tuning.promotion import Incumbent
from sweep.tuning.result import TuningResult, save_tuning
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
    """It finds its functions if they are moved together, and also if it is copied alone."""
    found = {each.role: _with_source(each, folder) for each in settings.functions}
    origin = {f"{role}_file": str(each.path) for role, each in found.items() if each.path}
    settings = settings.model_copy(update=found | {"origin": settings.origin | origin})
    return settings_text(settings, lambda f: f.path and os.path.relpath(f.path, folder.resolve()))


def _with_source(function: UserFunction, folder: Path) -> UserFunction:
    """The study may have kept the source of a function that is only named."""
    file, _, name = function.name.rpartition(":")
    for path in () if function.can_run else (folder / kept_in(function)).rglob("*.py"):
        if path.name == file:
            return UserFunction.of(f"{path}:{name}", function.role)
    return function


def write_winners(opened: OpenStudy, plan: TuningPlan, result: TuningResult) -> dict[str, Settings]:
    """Writes the settings files, and returns their settings by name."""
    names = [name for name in settings_names(plan) if name in result.settings]
    winners = {name: _with_origin(name, result, plan, opened.name) for name in names}
    for name, settings in winners.items():
        with_model = settings.model_copy(update={"origin": settings.origin | _own_model(plan)})
        opened.write_settings(f"{name}.yaml", _file_text(with_model, opened.folder))
    for name in {*METHODS, "memetic", *PARETO_NAMES} - {*winners} if plan.evaluations else ():
        opened.outputs.remove(f"{name}.yaml")  # An earlier tuning's.
    return winners


def _own_model(plan: TuningPlan) -> Json:
    """For `export`: the user's model, if all training cases have the same. No registry has this."""
    first, *others = {(case.options.model, case.options.model_parameters) for case in plan.train}
    model, parameters = first
    if not isinstance(model, UserFunction) or not model.path or any(m != model for m, _ in others):
        return {}
    own = {"model": f"{model.path}:{model.function}", "model_depends": list(model.depends)}
    return {"own_model": own | {"model_parameters": {} if others else dict(parameters or {})}}


def promote_in(opened: OpenStudy, text: str, source: str) -> None:
    """Makes a registered version the study's champion, in best.yaml and for any later `sync`."""
    settings = settings_from(parse_yaml(text, source), source)
    opened.write_settings("best.yaml", _file_text(settings, opened.folder))
    latest = latest_tuning(opened.journal)
    assert latest
    entry, _ = opened.journal.entry(latest.key)
    registration = (entry.registration or {}) | {"promote": False, "judged": text}
    opened.journal.post(replace(entry, registration=registration))


def store_tuning(
    opened: OpenStudy,
    plan: TuningPlan,
    tuned: Tuned,
    winners: dict[str, Settings],
    champion: Incumbent | None,
    attachments: dict[str, bytes],
) -> None:
    """Stores the result, and posts the tuning's run with what it asks of the registry."""
    result = tuned.result
    texts = {name: settings_text(settings) for name, settings in winners.items()}
    is_kept = champion and champion.settings == winners["best"]
    asked = Registration(
        name=plan.model,
        text=champion.text if champion and is_kept else texts["best"],
        promote=not is_kept,
        judged=champion.text if champion else None,
        named=bool(plan.tune.register_as),
        rejected=texts[result.lead] if result.rejection else None,
    )
    latest = latest_registration(opened.journal)
    is_repeat = latest and latest.champion == asked.champion and not asked.rejected
    is_settled = bool(is_repeat and is_kept and champion and champion.is_registered)
    files = {f"{name}.yaml": text.encode() for name, text in texts.items()}
    files["history.csv"] = csv_bytes(result.trials)
    kind = "held_out" if plan.scope.held_out else "training"
    if tuned.held_out:
        files[f"{kind}.csv"] = csv_bytes(tuned.held_out)
    entry = replace(
        opening_entry(plan),
        metrics={f"{kind}_gap_{name}": row.mean_gap for name, row in result.tested.items()},
        tags={"code_version": code_version()},
        files=files | attachments,
        registration=vars(latest if is_settled else asked),
    )
    with opened.journal.atomic():
        opened.journal.post(with_progress(entry, opened.journal), again=not is_settled)
        save_tuning(opened.journal, result)


def _with_origin(name: str, result: TuningResult, plan: TuningPlan, study: str) -> Settings:
    settings = result.settings[name]
    origin: Json = {"study": study, "seed": plan.train[0].study_seed, "hubsweep": code_version()}
    of_discounts: Json = {}
    if result.fleet:
        savings = result.fleet.judged or [result.fleet.saving]
        of_discounts["fleet_saving_percent"] = round(fmean(savings), 3)
    if result.tuned_discounts:
        cases = next(each.cases for each in plan.searches if each.space.ranges.keys() & FACTORS)
        of_discounts["discounts"] = plan.origin_of([], cases)
    if name in result.tested:
        origin |= of_discounts | _evidence(name, result, plan)
    elif result.tuned_discounts:  # The champion's settings are kept, with new discounts.
        origin |= settings.origin | of_discounts
    else:
        return settings
    discounts = {} if name == "taguchi" else result.tuned_discounts
    return settings.model_copy(update={"discounts": discounts, "origin": origin})


def _evidence(name: str, result: TuningResult, plan: TuningPlan) -> Json:
    """Which search has found these settings, and how they did on the held-out cases."""
    tuner = plan.searches[0].name if name in PARETO_NAMES else name
    tuner = result.lead if name == "best" else tuner
    row = result.tested[name]
    default = result.tested["default"]
    origin: Json = {}
    if row is default:
        defaults = "its defaults were" if result.own else "the shipped default was"
        origin["search"] = f"none: {defaults} not beaten"
    else:
        origin |= {"search": tuner, "trials": len(result.trials_of(tuner))}
        origin["winner"] = result.searches[tuner].provenance
    origin |= {f"{each.role}_digest": each.digest for each in result.settings[name].functions}
    trained = next((each.cases for each in plan.searches if each.name == tuner), plan.train)
    origin |= plan.origin_of(plan.holdout + plan.train, [] if row is default else trained)
    if row is not default and (inactive := result.searches[tuner].inactive):
        origin["inactive"] = list(inactive)
    assert result.tuners
    origin["held_out" if plan.scope.held_out else "training"] = tested = {
        "cases": result.tuners.cases,
        "solves": row.runs,
        "mean_gap_percent": round(row.mean_gap, 6),
        "worst_gap_percent": round(row.worst_gap or 0.0, 6),
        "mean_evaluations": round(row.evaluations),
    }
    is_for_production = name in ("best", plan.lead and plan.lead.name)
    if is_for_production and result.tolerance is None:
        tested["defaults_mean_gap_percent"] = round(default.mean_gap, 6)
    elif is_for_production and default.work and row.work:
        # By work, so that a tuning writes the same file on every machine.
        tested["times_faster"] = round(default.work / row.work, 1)
        origin["tolerance_percent"] = result.tolerance
        origin["tolerance_confirmed"] = bool(result.confirmed_on)
    return origin
