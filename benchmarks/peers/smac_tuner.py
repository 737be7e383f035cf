"""SMAC as a peer. It prints each run that it wants and reads the gap. Last it prints its winner.

Arguments: runs, instances, seed, the ranges as JSON, and forbidden comparisons such as "a > b".
"""

import json
import sys
import tempfile
from pathlib import Path

import ConfigSpace as cs
from smac import AlgorithmConfigurationFacade, Scenario
from smac.runhistory import TrialValue

runs, cases, seed = map(int, sys.argv[1:4])
space = cs.ConfigurationSpace(seed=seed)
for name, values, is_log, when, default in json.loads(sys.argv[4]):
    if isinstance(default, str):
        space.add(cs.Categorical(name, values, default=default))
    else:
        kind = cs.Integer if isinstance(default, int) else cs.Float
        space.add(kind(name, values, log=is_log, default=default))
    for other, allowed in when.items():
        space.add(cs.InCondition(space[name], space[other], allowed))
for comparison in sys.argv[5:]:
    greater, less = comparison.split(" > ")
    space.add(cs.ForbiddenGreaterThanRelation(space[greater], space[less]))


def written(configuration):
    return " ".join(f"{name}={value}" for name, value in dict(configuration).items())


instances = [str(case) for case in range(cases)]
with tempfile.TemporaryDirectory() as folder:
    scenario = Scenario(
        space,
        n_trials=runs,
        instances=instances,
        instance_features={case: [float(case)] for case in instances},
        output_directory=Path(folder),
        seed=seed,
    )
    smac = AlgorithmConfigurationFacade(
        scenario, lambda config, instance, seed: 0, logging_level=40
    )
    for _ in range(runs):
        trial = smac.ask()
        print("run", trial.instance, trial.seed, written(trial.config), flush=True)
        smac.tell(trial, TrialValue(float(input())), save=False)
    print("winner", written(smac.intensifier.get_incumbent()))
