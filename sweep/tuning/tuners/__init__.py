"""The tuners of the paper's GA, by the name that `tune.method` gives them."""

from collections.abc import Callable

from sweep.tuning.tuners import optuna_tuner, taguchi
from sweep.tuning.tuners.base import Setup, Tuner

# Each entry makes a method's tuners for a study. `method: both` takes them all.
TUNERS: dict[str, Callable[[Setup], list[Tuner]]] = {
    "taguchi": taguchi.tuners,
    "optuna": optuna_tuner.tuners,
}
