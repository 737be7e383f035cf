"""The alias that the best tuned settings hold in the registry, and a study's request for it."""

from dataclasses import dataclass
from typing import Literal

from tracking.entry import Entry
from tracking.journal import Journal

CHAMPION = "champion"

# What came of the alias: it moved to a tuning's pick, stays with the settings that beat it, was
# taken by others meanwhile, is another workspace's, or belongs to a model that is not hubsweep's.
Alias = Literal["moved", "stays", "taken", "another's", "foreign"]


@dataclass(frozen=True)
class Registration:
    """What a tuning asks of the registry. The settings are the texts of their files."""

    name: str  # Of the model.
    text: str  # The settings that are to be the champion, if `promote` is true.
    promote: bool
    judged: str | None  # The champion that they were compared with.
    named: bool = False  # Whether the user has named the model.
    rejected: str | None = None  # A winner that only gets a version.

    @property
    def champion(self) -> str:
        return self.text if self.promote or not self.judged else self.judged


def latest_tuning(journal: Journal) -> Entry | None:
    """The last entry with a registration. Its files are left empty."""
    return next((entry for entry in reversed(journal.roots()) if entry.registration), None)


def latest_registration(journal: Journal) -> Registration | None:
    entry = latest_tuning(journal)
    return Registration(**entry.registration) if entry and entry.registration else None
