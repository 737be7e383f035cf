"""Applies a study's `limit`, so that all its settings stop by the same rule."""

from collections.abc import Iterator

from hubsolver import Settings
from hubsolver.core.notes import Note
from sweep.study.schema import Limit
from sweep.study.settings import NamedSettings

GENERATIONS = 100  # For each evaluation. A population that has converged breeds nothing new.
ENDLESS = 10**9


def limited(choice: NamedSettings, limit: Limit | None, n: int) -> Settings:
    """The settings as they run on an instance of n nodes."""
    settings = choice.settings
    if not limit:
        return settings
    seconds = limit.seconds_per_node * n if limit.seconds_per_node else limit.seconds
    changes = {"max_evaluations": limit.evaluations, "time_limit": seconds and round(seconds, 9)}
    if not settings.solver and settings.method != "exact":
        iterations = GENERATIONS * limit.evaluations if limit.evaluations else ENDLESS
        lifted = {"iterations": iterations, "stagnation": None, "effort": None}
        changes |= {key: value for key, value in lifted.items() if not _is_set(choice, key)}
    return settings.model_copy(update=changes)


def _is_set(choice: NamedSettings, key: str) -> bool:
    """By the user, and not by default or by a tuning."""
    settings = choice.settings
    is_default = getattr(settings, key) == getattr(Settings(method=settings.method), key)
    return key in choice.given or not (is_default or settings.origin)


def limit_notes(limit: Limit | None, choices: list[NamedSettings]) -> Iterator[Note]:
    if limit and not limit.evaluations:
        yield Note("under a limit on time, results depend on the machine and its load")
    same = {"max_evaluations": limit.evaluations, "time_limit": limit.seconds} if limit else {}
    for key, value in same.items():
        names = [each.name for each in choices if getattr(each.settings, key) not in (None, value)]
        if names:
            more = f" and {len(names) - 1} more" if names[1:] else ""
            yield Note(f"the study's limit takes the place of {key} in {names[0]!r}{more}")
