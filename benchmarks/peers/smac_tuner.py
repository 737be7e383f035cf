"""SMAC as a peer. It prints each solve that it wants and reads the gap; last it prints its pick."""

import json
import sys
import tempfile
from pathlib import Path

from ConfigSpace import ConfigurationSpace, Float, Integer
from smac import AlgorithmConfigurationFacade, Scenario
from smac.runhistory import TrialValue

solves, cases, seed = map(int, sys.argv[1:4])
space = ConfigurationSpace(seed=seed)
for name, kind, low, high, log in json.loads(sys.argv[4]):
    space.add((Integer if kind == "i" else Float)(name, (low, high), log=log))
instances = [str(case) for case in range(cases)]
with tempfile.TemporaryDirectory() as folder:
    scenario = Scenario(
        space,
        n_trials=solves,
        instances=instances,
        instance_features={case: [float(case)] for case in instances},
        output_directory=Path(folder),
        seed=seed,
    )
    smac = AlgorithmConfigurationFacade(
        scenario, lambda config, instance, seed: 0, logging_level=40
    )
    for _ in range(solves):
        trial = smac.ask()
        print(
            "solve",
            trial.instance,
            trial.seed,
            *(trial.config[n] for n in sorted(space)),
            flush=True,
        )
        smac.tell(trial, TrialValue(float(input())), save=False)
    print("pick", *(smac.intensifier.get_incumbent()[name] for name in sorted(space)))
