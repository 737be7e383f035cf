"""The one rule for what best.yaml holds, and with it the alias champion."""

from dataclasses import dataclass, replace

from hubsolver import InputError, Settings
from hubsolver.core.files.documents import parse_yaml, read_yaml
from hubsolver.core.files.text import tracking_inputs
from hubsolver.search.settings import changed, settings_from, with_checked_parameters
from sweep.engine.jobs import Job, Task
from sweep.tuning.holdout import HeldOutResult
from sweep.tuning.plan import TuningPlan
from sweep.tuning.result import Rejection
from sweep.workspace.folder import OpenStudy
from tracking import lookup
from tracking.alias import CHAMPION, latest_registration


@dataclass(frozen=True)
class Incumbent:
    """The settings that are in production. They are None if their solver no longer takes them."""

    text: str  # As the registry has it.
    settings: Settings | None
    is_registered: bool

    @property
    def can_run(self) -> bool:
        return bool(self.settings and can_run(self.settings))


@dataclass(frozen=True)
class Decision:
    best: Settings
    is_promoted: bool  # Whether `best` is this tuning's choice, and not the earlier champion.
    rejection: Rejection | None = None  # Why it is not the winner.


def can_run(settings: Settings) -> bool:
    return all(function.can_run for function in settings.functions)


def current_champion(opened: OpenStudy, plan: TuningPlan) -> Incumbent | None:
    """The registry's, or else the one that this study has chosen last.

    A user's function can be run only if this study names it too, and then with this study's source.
    """
    address = f"models:/{plan.model}@{CHAMPION}"
    registered = None
    try:
        registered = lookup.fetch(opened.publisher.store, address)
    except lookup.Unreachable as error:
        opened.monitor.warn(f"{error}. The winner is compared with this study's last best.yaml")
    latest = latest_registration(opened.journal)
    own = latest.champion if latest else None
    named = {(each.role, each.name): each for each in plan.functions}
    found = None
    for text in filter(None, [registered, own]):
        settings = settings_from(parse_yaml(text, address), address)
        champion = Incumbent(text, settings, is_registered=text == registered)
        if not settings.functions:
            return champion
        ours = [named.get((each.role, each.name)) for each in settings.functions]
        if all(ours):
            try:
                settings = changed(settings, {each.role: each for each in ours if each}, None)
                return replace(champion, settings=with_checked_parameters(settings))
            except InputError:
                return replace(champion, settings=None)
        found = found or champion
    return found if own else None  # Without a best.yaml of its own, the study needs one.


def decide(
    plan: TuningPlan, winner: Settings, held_out: Task[HeldOutResult], champion: Incumbent | None
) -> Job[Decision]:
    """The winner must do no worse than the defaults, and then beat the champion."""
    lead = plan.lead
    assert lead
    rejection: Rejection | None = None
    if plan.tolerance is None:  # Otherwise the final race has been the test.
        rows = (yield from held_out.result()).comparison.named
        if rows[lead.name].failed > rows["default"].failed:
            rejection = "failures"
        elif rows[lead.name].mean_gap > rows["default"].mean_gap:
            rejection = "gap"
    if champion is None or champion.settings is None:
        return Decision(plan.default if rejection else winner, True, rejection)
    if not rejection and champion.settings.search != winner.search:
        if not champion.can_run:
            rejection = "solver"
        elif not (yield from lead.objective.prefers(lead, winner, champion.settings)):
            rejection = "champion"
    return Decision(champion.settings if rejection else winner, not rejection, rejection)


def written_best(opened: OpenStudy) -> Settings | None:
    """What best.yaml holds. It is not an input of the command, so it can be moved aside."""
    path = opened.folder / "best.yaml"
    with tracking_inputs():
        return settings_from(read_yaml(path), path) if path.exists() else None
