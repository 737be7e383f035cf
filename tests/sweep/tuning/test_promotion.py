"""One rule decides what best.yaml and the alias champion hold."""

from pathlib import Path

import pytest

from hubsolver import InputError, Settings
from sweep import load_settings
from tests.processes import invoked

pytestmark = pytest.mark.system


def tuned(*arguments):
    return " ".join(invoked("tune", *arguments).split())


def in_production(study):
    """The parameters of best.yaml, which must be those of the champion too."""
    best = Settings.from_file(f"runs/{study}/best.yaml")
    assert load_settings(f"models:/{study}@champion").parameters == best.parameters
    return best.parameters


def test_a_winner_that_is_worse_than_the_defaults_is_promoted_only_by_hand(case):
    case("worse-winner-promoted")
    shown = tuned("study.yaml")
    assert in_production("over") == {"tries": 20}
    assert Settings.from_file("runs/over/optuna.yaml").parameters == {"tries": 40}
    for text in (shown, Path("runs/over/report.html").read_text()):
        assert "is not promoted" in text
    assert "promote over 1" in shown
    assert load_settings("models:/over/1").parameters == {"tries": 40}

    invoked("promote", "over", 1)
    assert in_production("over") == {"tries": 40}
    invoked("promote", "over", 2)
    assert in_production("over") == {"tries": 20}
    with pytest.raises(InputError, match="models:/over/9"):
        invoked("promote", "over", 9)

    edited = Path("runs/over/best.yaml").read_text() + "# my edit\n"
    Path("runs/over/best.yaml").write_text(edited)
    Path("runs/over/fast.yaml").write_text(edited)
    weaker = "tune.ranges.tries={choices: [2, 3]}", "tune.settings.parameters.tries=1"
    assert "moved aside to best-edited-1.yaml" in tuned("study.yaml", *weaker)
    assert in_production("over") == {"tries": 20}
    for name in ("best-edited-1.yaml", "fast.yaml"):
        assert Path("runs/over", name).read_text() == edited


def test_a_winner_that_fails_where_the_defaults_do_not_is_never_better(case):
    case("failed-winner-is-better")
    shown = tuned("frag.yaml")
    assert "Optuna against the defaults: worse" in shown
    assert "is not promoted" in shown
    assert in_production("frag") == {"clever": False}
