"""Today's network, against which a study's are compared."""

from dataclasses import replace

from hubsolver import InputError, Instance, Network, Problem, evaluate
from hubsolver.backend import NoneFound
from sweep.study.case import Case


def baseline_of(case: Case, instance: Instance) -> Network:
    """Evaluated as the case's first search is. Its hubs need not be candidates, nor cover."""
    options = replace(case.options, model=case.first_model, cover=None)
    try:
        return evaluate(
            Problem.on(replace(instance, candidates=None), options), case.baseline or ()
        )
    except (InputError, NoneFound) as error:
        raise InputError(error.cause, instance.source, "baseline") from None
