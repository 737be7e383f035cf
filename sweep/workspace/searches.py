"""How far the searches of a study's latest tuning are, as its journal holds it."""

from dataclasses import dataclass

from sweep.study.columns import Row
from tracking.journal import Journal, Json


@dataclass(frozen=True)
class SearchProgress:
    fingerprint: str
    trials_done: int = 0
    trials: int | None = None  # None while time is to end the search.
    leader: Json | None = None  # The parameters that would win now.
    estimated_gap: float | None = None

    @property
    def figures(self) -> Json:
        """As `status --json` and `sweep.load` give them."""
        return {name: value for name, value in vars(self).items() if name != "fingerprint"}

    @property
    def count(self) -> str:
        return f"{self.trials_done:,}" + (f" of {self.trials:,}" if self.trials else "")

    @property
    def in_short(self) -> str:
        gap = "" if self.estimated_gap is None else f", estimated gap {self.estimated_gap:.3g}%"
        return f"{self.count} trials{gap}"

    @property
    def leader_in_words(self) -> str:
        values = ", ".join(f"{name}={value}" for name, value in (self.leader or {}).items())
        return values or ("" if self.leader is None else "the defaults")

    @property
    def in_words(self) -> str:
        return ", led by ".join(filter(None, [self.in_short, self.leader_in_words]))


def save_progress(journal: Journal, searches: dict[str, SearchProgress]) -> None:
    journal.save("searches", {name: vars(each) for name, each in searches.items()})


def stored_progress(journal: Journal) -> dict[str, SearchProgress]:
    """By name, the main search first."""
    return {name: SearchProgress(**each) for name, each in (journal.load("searches") or {}).items()}


def is_tuning_unfinished(journal: Journal) -> bool:
    return journal.load("tuning state") not in (None, "done")


def save_trials(journal: Journal, search: str, rows: list[Row]) -> None:
    """Each batch is a document, so that storing it takes no longer in a long search."""
    journal.save(f"trials of {search} from {rows[0]['trial']}", rows)


def stored_trials(journal: Journal) -> list[Row]:
    """Each with its gap as it was when its batch ended."""
    trials = []
    for name, progress in stored_progress(journal).items():
        own: list[Row] = []
        while len(own) < progress.trials_done:
            own += journal.load(f"trials of {name} from {len(own)}")
        trials += own[: progress.trials_done]
    return trials
