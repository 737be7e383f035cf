"""Today's network, against which a study's are compared."""

from dataclasses import replace

from hubsolver import InputError, Instance, Network, evaluate
from hubsolver.backend import NoneFound
from sweep.study.case import Case


def baseline_of(case: Case, instance: Instance) -> Network:
    """Priced as the case's first search is. Its hubs need not be candidates."""
    options = replace(case.options, model=case.first_model)
    try:
        return evaluate(options.problem(replace(instance, candidates=None)), case.baseline or ())
    except (InputError, NoneFound) as error:
        cause = str(error).removeprefix(f"{instance.source}: ").removeprefix("hubs: ")
        raise InputError(f"{instance.source}: baseline: {cause}") from None
