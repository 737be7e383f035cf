"""The names that results have columns or metrics for, which a model's own numbers may not take."""

from dataclasses import fields

from hubsolver.core.problem_options import ProblemOptions
from hubsolver.core.transport import Transport

_OF_RUNS = """
    case settings phase replicate seed cost hubs new_hubs n instance error failed direct via_hubs
    fixed fleet_cost evaluations seconds work stop_reason lower_bound seconds_per_run best_so_far
    seconds_to_best evaluations_to_best best_known gap_percent mean_gap sunk_fixed fuzzy_time
    new_hub_gain replicates_done hub node warnings baseline_cost
"""
_OF_CASES = """
    generate instance_seed file demand_spread demand_seed h_star flows flow_column nodes distances
    fixed_costs capacities handling_cost model_digest
"""
_OF_SETTINGS = """
    method population iterations crossover mutation survivors start moves spacing local_search
    stagnation effort max_evaluations time_limit bound solver solver_digest selection
    tournament_size crossover_operator mutation_operator
"""
_RESERVED = {
    *f"{_OF_RUNS} {_OF_CASES} {_OF_SETTINGS}".split(),
    *(each.name for declaring in (ProblemOptions, Transport) for each in fields(declaring)),
}


def is_reserved(name: str) -> bool:
    return name in _RESERVED or name.startswith(("ga1_", "ga2_"))
