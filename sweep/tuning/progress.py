"""Records a running tuning after each batch: for the progress line, the journal and MLflow."""

from dataclasses import replace

from hubsolver import InputError
from sweep.tuning.entries import opening_entry, trial_entry
from sweep.tuning.objectives.gap import LeastGap
from sweep.tuning.plan import TuningPlan
from sweep.tuning.search import SEARCH_VERSION, SearchPlan, SearchResult, select
from sweep.tuning.selection import least_estimated
from sweep.tuning.trial import Trial
from sweep.workspace.folder import OpenStudy
from sweep.workspace.searches import SearchProgress, save_progress, save_trials, stored_progress
from tracking.entry import DESCRIPTION, Entry, as_code
from tracking.journal import Journal
from tracking.saved_views import TUNED

SERIES = "tuning series"  # A document: the tuning's key, and the points of its series.
ALWAYS_UP_TO = 1024  # With more trials, the leader is estimated again once they have grown by:
GROWTH = 1.05


class Recorder:
    def __init__(self, opened: OpenStudy, plan: TuningPlan) -> None:
        self._opened = opened
        self._plan = plan
        self._posted: set[str] = set()  # The keys of the finished searches' trials.
        self._estimated_at = dict.fromkeys((each.name for each in plan.searches), 0)
        journal = opened.journal
        if journal.load("search version") not in (None, SEARCH_VERSION):
            opened.monitor.warn(
                "the tuner has changed since this study was tuned, so the search starts again. "
                "The earlier trials stay in MLflow and in optuna.db"
            )
        stored = _progress_of(journal, plan)
        self._progress = {
            each.name: replace(
                stored.get(each.name) or SearchProgress(each.fingerprint),
                trials=None if plan.is_timed else each.trials,
            )
            for each in plan.searches
        }
        with journal.atomic():
            journal.post_if_unfinished(opening_entry(plan))
            journal.save(TUNED, {each.name: list(each.space.ranges) for each in plan.searches})
            journal.save("search version", SEARCH_VERSION)
            journal.save("tuning state", "at: searching")
            save_progress(journal, self._progress)
        opened.monitor.begin("Tuning")

    def on_batch(self, search: SearchPlan, trials: list[Trial]) -> None:
        """Passes over the batches that an earlier command has recorded, or `on_end` is about to."""
        before = self._progress[search.name]
        is_last = len(trials) == search.trials
        ends_now = is_last and not search.objective.closing_workload(search).runs
        if len(trials) <= before.trials_done or ends_now:
            return
        result = None
        is_due = len(trials) >= GROWTH * self._estimated_at[search.name]
        if (is_due or len(trials) <= ALWAYS_UP_TO) and not all(t.failure for t in trials):
            self._estimated_at[search.name] = len(trials)
            trials = [replace(trial) for trial in trials]  # Selecting changes them.
            result = select(search, trials)
        new = trials[before.trials_done :]
        with self._opened.journal.atomic():
            for trial in new:
                score = _score(search, trial, result)
                self._opened.journal.post(trial_entry(self._plan.key, search, trial, score))
            self._record(search, new, result)

    def on_end(self, search: SearchPlan, result: SearchResult) -> None:
        """A winner that was no trial sorts first, and the other finalists last."""
        scores = {trial.number: _score(search, trial, result) for trial in result.trials}
        others = [trial for trial in result.finalists if trial is not result.winner]
        if result.winner.number not in scores:
            others.append(result.winner)
        with self._opened.journal.atomic():
            for trial in [*result.trials, *others]:
                is_winner = trial is result.winner
                score = scores.get(trial.number, min(scores.values()) if is_winner else None)
                entry = trial_entry(self._plan.key, search, trial, score, is_winner)
                self._opened.journal.post(entry)
                self._posted.add(entry.key)
            self._record(search, result.trials, result)

    def supersede_others(self) -> None:
        """Marks the trials and winners of the same tuning at another length."""
        journal = self._opened.journal
        with journal.atomic():
            for key in sorted({*journal.children(self._plan.key)} - self._posted):
                entry = journal.entry(key)[0]
                journal.post(replace(entry, kind="superseded", tags=entry.tags | {"winner": False}))

    def _record(self, search: SearchPlan, new: list[Trial], result: SearchResult | None) -> None:
        journal = self._opened.journal
        now = replace(self._progress[search.name], trials_done=new[-1].number + 1)
        if result:
            gap = _estimated_gap(search, result)
            now = replace(now, leader=result.winner.params, estimated_gap=gap)
        self._progress[search.name] = now
        save_trials(journal, search.name, [trial.row(search.name) for trial in new])
        save_progress(journal, self._progress)
        if search is self._plan.searches[0]:
            self._publish(now)
        running = {name: s for name, s in self._progress.items() if s.trials_done != s.trials}
        # There is room for only one leader.
        words = [f"{n} {s.count if i else s.in_short}" for i, (n, s) in enumerate(running.items())]
        self._opened.monitor.describe("; ".join(words) or "testing the winners on unseen cases")

    def _publish(self, now: SearchProgress) -> None:
        journal = self._opened.journal
        key, points = journal.load(SERIES) or (None, [])
        points = [each for each in points if key == self._plan.key and each[0] < now.trials_done]
        journal.save(SERIES, [self._plan.key, [*points, [now.trials_done, now.estimated_gap]]])
        journal.post_if_unfinished(with_progress(opening_entry(self._plan), journal))


def with_progress(entry: Entry, journal: Journal) -> Entry:
    """A tuning's run with the series and the leader of its main search."""
    _, points = journal.load(SERIES)
    name, main = next(iter(stored_progress(journal).items()))
    curves = {
        "trials_done": [(done, done) for done, _ in points],
        "leader_estimated_gap": [(done, gap) for done, gap in points if gap is not None],
    }
    tags = {DESCRIPTION: as_code(f"{name}: {main.in_words}")}
    return replace(entry, curves=curves, tags=entry.tags | tags)


def _score(search: SearchPlan, trial: Trial, result: SearchResult | None) -> float:
    """What the search minimizes, as the model estimates it if there is one."""
    observed = trial.gap if trial.failure else search.objective.values(trial)[0]
    return result.values.get(trial.number, observed) if result else observed


def _estimated_gap(search: SearchPlan, result: SearchResult) -> float | None:
    winner = result.winner
    if winner.estimated_gap is not None or not winner.observations:
        return winner.estimated_gap
    if len(winner.observations) > 1 or search.seeds:
        return winner.gap
    # The search has modelled something else, and one run says too little.
    copies = [replace(trial) for trial in result.trials]
    return least_estimated(replace(search, objective=LeastGap()), copies).values[winner.number]


def _progress_of(journal: Journal, plan: TuningPlan) -> dict[str, SearchProgress]:
    """What is stored of this plan's own searches."""
    fingerprints = {each.name: each.fingerprint for each in plan.searches}
    stored = stored_progress(journal)
    return {name: own for name, own in stored.items() if own.fingerprint == fingerprints.get(name)}


def trials_so_far(journal: Journal | None, plan: TuningPlan) -> dict[str, int]:
    """For `--finish`. A search that has no finished batch yet gets its first."""
    stored = _progress_of(journal, plan) if journal else {}
    searches = [each for each in plan.searches if each.can_stop]
    done = {each.name: stored[each.name].trials_done for each in searches if each.name in stored}
    if not any(done.values()):
        raise InputError(
            "--finish: no batch of this tuning's trials has finished. Give the same overrides as "
            "when it was started, or run it without --finish",
            plan.cache.file.source,
        )
    return {s.name: done.get(s.name) or min(s.batch_size, s.trials) for s in searches}
