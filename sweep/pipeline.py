"""A study from start to end: plan, tune, run, report, publish. The command and the API share it."""

import shlex
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from hubsolver import Settings
from hubsolver.core.notes import Note
from hubsolver.solving import proof_memory
from sweep.engine.cluster import Cluster, choose_workers
from sweep.engine.failures import Failure, check_posix
from sweep.engine.jobs import Job
from sweep.engine.monitor import Monitor
from sweep.engine.pool import Pool
from sweep.engine.replicate import Replicate
from sweep.planning.answering import write_answers
from sweep.planning.places import places_file
from sweep.planning.scenarios import at_given_demand
from sweep.planning.stored import Answers, save_answers, stored_answers
from sweep.report.blocks import Section
from sweep.report.page import Page, report_page
from sweep.report.tuning.sections import TuningReport
from sweep.results.entries import warnings_tag
from sweep.results.sweep import SweepResults
from sweep.results.sweeping import (
    RUNNING,
    case_jobs,
    in_starting_order,
    post_gaps,
    supersede_others,
    write_results,
)
from sweep.study.case import Case
from sweep.study.estimates import case_seconds, search_seconds
from sweep.study.file import StudyFile, StudySource, read_study
from sweep.study.grouping import grouped
from sweep.study.instances import InstanceCache
from sweep.study.outcome import run_phases
from sweep.study.plan import Plan, plan_study
from sweep.study.schema import Replicates, Study
from sweep.study.settings import NamedSettings, SettingsReader
from sweep.study.stopping import limited
from sweep.tuning.objectives.gap import spending_its_cap
from sweep.tuning.plan import TuningPlan, check_names, plan_tuning
from sweep.tuning.promotion import can_run, current_champion
from sweep.tuning.result import TuningResult, stored_tuning
from sweep.tuning.runs import QUICK
from sweep.tuning.tuner import SEARCH, Tuning
from sweep.tuning.winners import (
    settings_names,
    store_tuning,
    write_winners,
)
from sweep.workspace import environment, ownership, snapshot
from sweep.workspace.environment import changed_instances, save_environment, stored_environment
from sweep.workspace.folder import OpenStudy, Publication, open_study
from sweep.workspace.outputs import Outputs
from sweep.workspace.sources import keep_sources
from sweep.workspace.stored import save_notes, save_plan, stored_notes
from tracking.address import Store
from tracking.entry import Entry
from tracking.journal import FILE

REPORT = "report.html"
REPORT_SECONDS = 8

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
    def model(self) -> str:
        return self.tuning.model if self.tuning else self.name


@dataclass(frozen=True)
class Execution:
    """What one command did. `results` and `tuning` are None for a part that it left alone."""

    results: SweepResults | None
    tuning: TuningResult | None
    sections: list[Section]  # On those parts.
    computed: int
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


def prepare(
    command: Command,
    study: StudySource,
    overrides: Sequence[str],
    workspace: Path,
    tracking_uri: str | None,
) -> CheckedStudy:
    """Reads and checks everything, and writes nothing."""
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
        placeholders = _placeholders(tuning)
    plan = None if command == "tune" else _plan(cache, reader, placeholders)
    checked = CheckedStudy(workspace, cache, reader, tuning, plan)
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
    seconds = sum(map(case_seconds, cases))
    stages = {SEARCH: study.tuning.seconds + seconds} if study.tuning else {RUNNING: seconds}
    monitor.expect(stages, closing=REPORT_SECONDS)

    def count(replicate: Replicate, computed: bool) -> None:
        search = replicate.search
        n = instances[replicate.search.instance].n
        monitor.advance(
            search_seconds(n, search.options.model, search.options.p, search.settings), computed
        )

    with open_study(study.workspace, study.name, study.store, monitor) as opened:
        ownership.claim(opened, study.cache)
        _record_inputs(opened, study, call)
        with closing(
            Cluster(address, workers, instances, monitor.warn, _proof_memory(cases))
        ) as cluster:
            pool = Pool(cluster, opened.journal, opened.keep_watch, count)
            if study.tuning:
                winners, tuning = _tune(opened, pool, study.tuning, cases)
                if plan:
                    plan = _plan(study.cache, study.reader, winners)
            if plan:
                results, answers = _run(opened, pool, plan)
        page = write_report(opened, results, answers, tuning)
        if not (tuning and results) and opened.journal.load("plan" if tuning else "tuning"):
            page = report_page(study.name, results, answers, tuning)
        result = tuning.result if tuning else None
        publication = opened.publish_rest()
        return Execution(results, result, page.sections, pool.computed, publication, study.model)


def _record_inputs(opened: OpenStudy, study: CheckedStudy, call: str) -> None:
    save_environment(opened, study.cache, study.cases, call)
    functions = [function for case in study.cases for function in case.functions]
    keep_sources(opened, functions + (study.tuning.functions if study.tuning else []))
    if not snapshot.is_snapshot_of(opened.folder, study.file):
        ga1 = study.cases[0].ga1 if study.cases else None
        snapshot.write_snapshot(opened, study.file, study.reader, ga1)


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
        *case_jobs(opened, cases, plan.cache.instances, study.publish),
    ]
    given, *found = pool.run(jobs)
    by_key = {summary.case.key: summary for summary in found}
    results = SweepResults([by_key[case.key] for case in cases], study.table, plan.file.of_instance)
    post_gaps(opened.journal, results)
    write_results(opened, results, plan.cache.instances)
    return results, write_answers(opened, plan, results.summaries, given)


def _tune(
    opened: OpenStudy, pool: Pool, plan: TuningPlan, cases: list[Case]
) -> tuple[dict[str, Settings], TuningReport]:
    """The workers that the tuning leaves idle compute the `cases`, for `_run` to find later."""
    champion = current_champion(opened, plan)
    tuning = Tuning(opened, plan, champion)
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

    jobs: list[Job[Any]] = [tuning.run(), *map(compute, in_starting_order(cases))]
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
    if tuning is None and (stored := stored_tuning(opened.journal)):
        tuning = TuningReport(stored)
    notes = stored_notes(opened.journal)
    if results is None and (results := SweepResults.stored(opened.journal)):
        answers = stored_answers(opened.journal, results.summaries)
    described = stored_environment(opened.journal)
    page = report_page(opened.name, results, answers or Answers(), tuning, notes, described)
    opened.outputs.write(REPORT, page.html())
    attached = (opened.folder / name for name in (REPORT, "summary.csv", snapshot.FILE))
    files = {each.name: each.read_bytes() for each in attached if each.exists()}
    tags = warnings_tag(page.warnings) | described
    opened.journal.post(Entry("report", "report", "report", tags=tags, files=files))
    return page
