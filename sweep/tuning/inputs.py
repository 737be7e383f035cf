"""What a tuning reads of its study, and its notes on that."""

from dataclasses import dataclass, field

from hubsolver.backend import Note
from sweep.study.case import Case
from sweep.study.file import StudyFile
from sweep.study.grid import expand
from sweep.study.instances import InstanceCache
from sweep.study.schema import Cases
from sweep.study.settings import NamedSettings, SettingsEntry, SettingsReader


@dataclass(frozen=True)
class TuningInputs:
    cache: InstanceCache
    reader: SettingsReader
    notes: dict[Note, None] = field(default_factory=dict)

    @property
    def file(self) -> StudyFile:
        return self.cache.file

    def note(self, text: str, is_warning: bool = False) -> None:
        self.notes[Note(text, is_warning=is_warning)] = None

    def cases(self, lines: list[Cases], key: str) -> list[Case]:
        grid = expand(self.cache, lines, key)
        self.notes.update(dict.fromkeys(grid.notes))
        return grid.distinct

    def choices_of(self, entry: SettingsEntry, place: str) -> list[NamedSettings]:
        with self.file.locating_errors(place):
            choices = self.reader.choices(entry)
        self.notes.update(self.reader.notes)
        return choices
