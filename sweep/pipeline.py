"""A study from start to end: plan, tune, run, report, publish. The command and the API share it."""

import shlex
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from hubsolver import InputError, Settings
from hubsolver.core.notes import Note
from hubsolver.solving import proof_memory
from sweep.engine.cluster import Cluster, choose_workers
from sweep.engine.failures import Failure, check_posix
from sweep.engine.jobs import Job
from sweep.engine.monitor import Monitor
from sweep.engine.pool import Pool
from sweep.engine.record import Failed, Record
from sweep.engine.replicate import Replicate
from sweep.planning.answering import write_answers
from sweep.planning.places import places_file
from sweep.planning.scenarios import at_given_demand
from sweep.planning.stored import Answers, save_answers, stored_answers
from sweep.report.blocks import Section
from sweep.report.page import Page, report_page
from sweep.report.tuning.sections import TuningReport, unfinished_section
from sweep.results.direct import direct_solves
from sweep.results.entries import warnings_tag
from sweep.results.sweep import SweepResults
from sweep.results.sweeping import (
    case_jobs,
    in_starting_order,
    post_gaps,
    supersede_others,
    write_results,
)
from sweep.study.case import Case
from sweep.study.estimates import Pace, Workload, cases_workload, search_workload
from sweep.study.file import StudyFile, StudySource, read_study
from sweep.study.forecast import Forecast
from sweep.study.grouping import grouped
from sweep.study.instances import InstanceCache
from sweep.study.outcome import run_phases
from sweep.study.plan import Plan, plan_study
from sweep.study.schema import Replicates, Study
from sweep.study.settings import NamedSettings, SettingsReader
from sweep.study.spelling import errors_with_keys
from sweep.study.stopping import limited
from sweep.tuning.objectives.gap import spending_its_cap
from sweep.tuning.plan import TuningPlan, check_names, plan_tuning, stopped_after
from sweep.tuning.progress import Recorder, trials_so_far
from sweep.tuning.promotion import can_run, current_champion
from sweep.tuning.result import TuningResult, stored_tuning
from sweep.tuning.runs import QUICK
from sweep.tuning.timing import TimedSearches
from sweep.tuning.trial import Trial
from sweep.tuning.tuner import Tuning
from sweep.tuning.winners import (
    settings_names,
    store_tuning,
    write_winners,
)
from sweep.workspace import environment, ownership, snapshot
from sweep.workspace.environment import changed_instances, save_environment, stored_environment
from sweep.workspace.folder import OpenStudy, Publication, open_study, reading
from sweep.workspace.outputs import Outputs
from sweep.workspace.searches import is_tuning_unfinished, stored_progress, stored_trials
from sweep.workspace.sources import keep_sources
from sweep.workspace.stored import save_notes, save_plan, stored_notes
from tracking.address import Store
from tracking.entry import Entry
from tracking.journal import FILE, Journal

REPORT = "report.html"

Command = Literal["run", "tune", "sweep"]


@dataclass(frozen=True)
class CheckedStudy:
    """A study whose inputs have all been read and checked.

    `plan` has placeholders for the settings that the tuning will choose. Without cases it is None.
    """

    workspace: Path
    cache: InstanceCache
    reader: SettingsReader
    tuning: TuningPlan | None
    plan: Plan | None
    started: float  # By the monotonic clock.

    @property
    def file(self) -> StudyFile:
        return self.cache.file

    @property
    def store(self) -> Store:
        return self.reader.store

    @property
    def name(self) -> str:
        return self.file.study.name

    @property
    def cases(self) -> list[Case]:
        return self.plan.cases if self.plan else []

    @property
    def notes(self) -> list[Note]:
        of_tuning = self.tuning.notes if self.tuning else ()
        of_cases = self.plan.notes if self.plan else ()
        changed = changed_instances(self.cache, self.cases)
        return list(dict.fromkeys([*self.file.notes, *changed, *of_tuning, *of_cases]))

    @property
    def workload(self) -> Workload:
        return cases_workload(self.cases) + (self.tuning.workload if self.tuning else Workload())

    def stored_pace(self) -> Pace:
        """By the runs of the study's earlier commands."""
        if not (self.workspace / self.name / FILE).exists():
            return Pace()
        with reading(self.workspace / self.name) as journal:
            return Pace(journal.load("pace"))

    @property
    def model(self) -> str:
        return self.tuning.model if self.tuning else self.name


@dataclass(frozen=True)
class Execution:
    """What one command did. `results` and `tuning` are None for a part that it left alone."""

    results: SweepResults | None
    tuning: TuningResult | None
    sections: list[Section]  # On those parts.
    computed: int
    workers: int  # The most Ray workers that it had at a time.
    publication: Publication
    model: str  # The name under which the tuning is registered.

    def alias_outcome(self, promote: str) -> str:
        """What came of a tuning in the registry. `promote` is the command of that name."""
        assert self.tuning
        outcome = self.publication.champion
        override = ""
        if (self.tuning.rejection or outcome == "taken") and self.publication.version:
            version = f"{shlex.quote(self.model)} {self.publication.version}"
            override = f" To use the winner anyway: {promote} {version}"
        if outcome == "foreign":
            return (
                f"Nothing is registered: MLflow has a model {self.model!r} that hubsweep "
                "did not make. Choose another name with tune.register_as=NAME."
            )
        if outcome == "another's":
            return (
                "The alias champion stays with another workspace's settings. To compete for it, "
                f"give tune.register_as={self.model}; for a model of your own, another name."
            )
        if outcome == "taken":
            return (
                "The alias champion stays with a version that this tuning has not judged."
                + override
            )
        if outcome and self.tuning.rejection:
            return f"The alias champion has the settings of best.yaml.{override}"
        if self.tuning.holds and outcome != "moved":
            return "The alias champion has these settings already."
        if outcome is None:
            return "These settings have not reached the registry yet."
        return f"The alias champion moves to these settings: models:/{self.model}@champion"

    def check(self) -> None:
        """Raises Failure if any replicate failed, and InputError if MLflow's store is unusable."""
        self.publication.check()
        failed = [s for s in self.results.summaries if s.failed] if self.results else []
        if not failed:
            return
        examples = grouped(
            failed, lambda summary: summary.case.settings and summary.case.settings.name
        )
        lines = []
        for first, *_ in examples.values():
            assert first.first_failure
            lines.append(f"first in {first.case.label}: {first.first_failure.error}")
            if first.first_failure.traceback:
                lines[-1] += f"\n{first.first_failure.traceback}"
        count = sum(summary.failed for summary in failed)
        causes = "\nOf other settings, ".join(lines)
        raise Failure(f"{count:,} replicates failed, {causes}\nThe same command tries them again")


@errors_with_keys()
def prepare(
    command: Command,
    study: StudySource,
    overrides: Sequence[str],
    workspace: Path,
    tracking_uri: str | None,
    finish: bool = False,
) -> CheckedStudy:
    """Reads and checks everything, and writes nothing."""
    started = time.monotonic()
    file = read_study(study, overrides)
    folder = workspace / file.study.name
    ownership.check_owner(folder, file)
    cache = InstanceCache(file, ownership.identities(folder))
    reader = SettingsReader(file.folder, Store.chosen(workspace, tracking_uri))
    check_names(file)
    tuning = None
    placeholders = {}
    if command == "tune" or (command == "sweep" and file.study.tune):
        tuning = plan_tuning(cache, reader)
        if finish:
            with reading(folder) if (folder / FILE).exists() else nullcontext() as journal:
                tuning = stopped_after(tuning, reader, trials_so_far(journal, tuning))
        placeholders = _placeholders(tuning)
    elif finish:
        raise InputError("--finish is for a tuning, and the study has no tune section", file.source)
    plan = None if command == "tune" else _plan(cache, reader, placeholders)
    checked = CheckedStudy(workspace, cache, reader, tuning, plan, started)
    _check_outputs(Outputs(folder), checked)
    return checked


def _check_outputs(outputs: Outputs, study: CheckedStudy) -> None:
    """Refuses a folder in which a file that the study would write is the user's own."""
    cases = study.cases
    is_recorded = not snapshot.is_snapshot_of(outputs.folder, study.file)
    is_single = any(case.options.allocates for case in cases)
    is_written = {
        REPORT: True,
        snapshot.FILE: is_recorded,
        environment.FILE: is_recorded,
        "optuna.db": study.tuning and not outputs.recorded and not (outputs.folder / FILE).exists(),
        **dict.fromkeys(["results.csv", "summary.csv", "networks.csv"], cases),
        places_file(outputs, study.cache.networks.values()): cases,
        "comparison.csv": len({case.settings_name for case in cases}) > 1,
        "allocation.csv": is_single,
        "loads.csv": is_single,
        "links.csv": any(case.options.fleet for case in cases),
        "regrets.csv": any(case.instance in study.cache.draws for case in cases),
        "cover.csv": any(case.options.cover is not None for case in cases),
    }
    outputs.check(name for name in is_written if is_written[name])
    if study.tuning:
        outputs.check_settings(f"{name}.yaml" for name in settings_names(study.tuning))


def _placeholders(tuning: TuningPlan) -> dict[str, Settings]:
    """Settings like those that a tuning will choose, by name."""
    placeholders = {each.name: spending_its_cap(each.baseline) for each in tuning.methods}
    return placeholders | {"best": QUICK if tuning.default == Settings() else tuning.default}


def _then_run(study: Study) -> dict[str, Replicates | None]:
    return study.tune.then_run if study.tune and study.tune.then_run is not None else {"best": None}


def _plan(cache: InstanceCache, reader: SettingsReader, winners: dict[str, Settings]) -> Plan:
    asked = _then_run(cache.file.study)
    extra = {name: (winners[name], asked[name]) for name in asked if name in winners}
    return plan_study(cache, reader, extra)


def execute(
    study: CheckedStudy, workers: int | None, address: str | None, monitor: Monitor, call: str
) -> Execution:
    """`call` is the command or the Python call as it is to be recorded, without any secrets."""
    check_posix("A study")
    workers, address = choose_workers(workers, address, monitor.warn)
    instances = study.cache.instances
    cases = study.cases
    plan = study.plan
    results = None
    answers = Answers()
    tuning = None
    forecast = Forecast(Pace(), study.workload)
    monitor.seconds_left = forecast.seconds_left

    def count(replicate: Replicate, new: Record | Failed | None) -> None:
        search = replicate.search
        seconds = new.seconds if isinstance(new, Record) else None
        n = instances[search.instance].n
        forecast.advance(
            search_workload(n, search.options, search.options.p, search.settings), seconds
        )

    with open_study(study.workspace, study.name, study.store, monitor) as opened:
        ownership.claim(opened, study.cache)
        _record_inputs(opened, study, call)
        cluster = Cluster(address, workers, instances, monitor.warn, _proof_memory(cases))
        with closing(cluster), _keeping(forecast.pace, opened.journal):
            pool = Pool(cluster, opened.journal, opened.keep_watch, count)
            if study.tuning:
                earlier: dict[str, list[Trial]] = {}
                if study.tuning.is_timed:
                    study, earlier = _search_in_time(opened, pool, study, forecast, workers)
                winners, tuning = _tune(opened, pool, study, earlier)
                if plan:
                    plan = _plan(study.cache, study.reader, winners)
            if plan:
                forecast.expect(cases_workload(plan.cases))
                results, answers = _run(opened, pool, plan)
        monitor.seconds_left = lambda: None
        page = write_report(opened, results, answers, tuning)
        if not (tuning and results) and opened.journal.load("plan" if tuning else "tuning"):
            page = report_page(study.name, results, answers, tuning)
        result = tuning.result if tuning else None
        publication = opened.publish_rest()
        return Execution(
            results,
            result,
            page.sections,
            pool.computed,
            0 if workers == 0 else pool.workers,
            publication,
            study.model,
        )


@contextmanager
def _keeping(pace: Pace, journal: Journal) -> Iterator[None]:
    """For later forecasts, also if the command is stopped."""
    try:
        yield
    finally:
        with suppress(sqlite3.Error):
            journal.save("pace", (journal.load("pace") or {}) | pace.sums)


def _record_inputs(opened: OpenStudy, study: CheckedStudy, call: str) -> None:
    save_environment(opened, study.cache, study.cases, call)
    functions = [function for case in study.cases for function in case.functions]
    keep_sources(opened, functions + (study.tuning.functions if study.tuning else []))
    _write_snapshot(opened, study)


def _write_snapshot(opened: OpenStudy, study: CheckedStudy) -> None:
    if not snapshot.is_snapshot_of(opened.folder, study.file):
        ga1 = study.cases[0].ga1 if study.cases else None
        file = study.file
        if study.tuning and (keys := study.tuning.implied_keys):
            file = replace(file, data=file.data | {"tune": (file.data.get("tune") or {}) | keys})
        snapshot.write_snapshot(opened, file, study.reader, ga1)


def _proof_memory(cases: list[Case]) -> int:
    """The most bytes that a bound or a proof of the cases may take."""
    needs = [proof_memory(case.n, case.settings) for case in cases if case.settings]
    return max(needs, default=0)


def _run(opened: OpenStudy, pool: Pool, plan: Plan) -> tuple[SweepResults, Answers]:
    """Computes what is missing of the cases, and writes their tables and the planner's answers."""
    study = plan.file.study
    cases = plan.cases
    save_plan(opened.journal, plan.file, cases)
    supersede_others(opened.journal, cases)
    save_answers(opened.journal, Answers())
    jobs: list[Job[Any]] = [
        at_given_demand(plan),
        direct_solves(cases if study.direct_solve else []),
        *case_jobs(opened, cases, plan.cache.instances, study.publish),
    ]
    given, direct, *found = pool.run(jobs)
    by_key = {summary.case.key: summary for summary in found}
    summaries = [by_key[case.key] for case in cases]
    results = SweepResults(summaries, study.table, plan.file.of_instance, direct)
    post_gaps(opened.journal, results)
    write_results(opened, results, plan.cache.instances)
    return results, write_answers(opened, plan, results.summaries, given)


def _search_in_time(
    opened: OpenStudy, pool: Pool, study: CheckedStudy, forecast: Forecast, workers: int | None
) -> tuple[CheckedStudy, dict[str, list[Trial]]]:
    """The trials that there was time for, and the study as if it had asked for so many."""
    assert study.tuning
    timed = TimedSearches(study.tuning, cases_workload(study.cases), forecast, study.started)
    opened.monitor.seconds_left = timed.seconds_left
    trials = timed.run(pool, Recorder(opened, study.tuning), workers)
    counts = {name: len(own) for name, own in trials.items()}
    study = replace(study, tuning=stopped_after(study.tuning, study.reader, counts))
    _write_snapshot(opened, study)
    return study, trials


def _tune(
    opened: OpenStudy, pool: Pool, checked: CheckedStudy, earlier: dict[str, list[Trial]]
) -> tuple[dict[str, Settings], TuningReport]:
    """The workers that the tuning leaves idle compute the cases, for `_run` to find later."""
    plan = checked.tuning
    assert plan
    cases = checked.cases
    champion = current_champion(opened, plan)
    tuning = Tuning(opened, plan, champion, earlier)
    study = plan.cache.file.study
    awaited = _placeholders(plan).keys() & _then_run(study).keys()

    def compute(case: Case) -> Job[None]:
        if case.settings_name in awaited:
            winner = yield from tuning.winner(case.settings_name)
            if not can_run(winner):
                return
            choice = NamedSettings("", winner.model_copy(update={"origin": {"study": study.name}}))
            case = replace(case, settings=limited(choice, study.limit, case.n))
        yield from run_phases(case)

    direct = direct_solves(cases if study.direct_solve else [])
    jobs: list[Job[Any]] = [tuning.run(), direct, *map(compute, in_starting_order(cases))]
    tuned, *_ = pool.run(jobs)
    for warning in tuned.warnings:
        opened.monitor.warn(warning)
    winners = write_winners(opened, plan, tuned.result)
    report = TuningReport(tuned.result)
    store_tuning(opened, plan, tuned, winners, champion, report.files())
    warnings = [Note(warning, is_warning=True) for warning in tuned.warnings]
    save_notes(opened.journal, "tune", [*plan.notes, *warnings])
    opened.journal.save("tuning state", "done")
    if cases and "best" in awaited and not can_run(winners["best"]):
        name = " and ".join(each.name for each in winners.pop("best").functions)
        opened.monitor.warn(f"best.yaml is not run on the cases, as the study does not name {name}")
    return winners, report


def write_report(
    opened: OpenStudy,
    results: SweepResults | None = None,
    answers: Answers | None = None,
    tuning: TuningReport | None = None,
) -> Page:
    """Writes the report and attaches it to a run. The journal supplies what is not given."""
    opened.monitor.begin("Writing the report")
    page = stored_page(opened.name, opened.journal, results, answers, tuning)
    described = stored_environment(opened.journal)
    opened.outputs.write(REPORT, page.html())
    attached = (opened.folder / name for name in (REPORT, "summary.csv", snapshot.FILE))
    files = {each.name: each.read_bytes() for each in attached if each.exists()}
    tags = warnings_tag(page.warnings) | described
    opened.journal.post(Entry("report", "report", "report", tags=tags, files=files))
    return page


def stored_page(
    name: str,
    journal: Journal,
    results: SweepResults | None = None,
    answers: Answers | None = None,
    tuning: TuningReport | None = None,
) -> Page:
    if tuning is None and (stored := stored_tuning(journal)):
        tuning = TuningReport(stored)
    if results is None and (results := SweepResults.stored(journal)):
        answers = stored_answers(journal, results.summaries)
    so_far = None
    if is_tuning_unfinished(journal):
        so_far = unfinished_section(stored_progress(journal), stored_trials(journal), bool(tuning))
    context = stored_notes(journal), stored_environment(journal)
    return report_page(name, results, answers or Answers(), tuning, *context, so_far)
