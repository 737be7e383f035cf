"""What `sweep` needs of the solver beyond its public names, and its only other way in.

The two packages are released together, so these names may change at any time.
"""

from hubsolver.compute.threads import cores
from hubsolver.core.delivery import CORNERS, Hours, Standards, hours_of
from hubsolver.core.demand import demand_draw
from hubsolver.core.errors import Impossible, NoneFound, SolverError, suggest
from hubsolver.core.files.documents import (
    Names,
    Several,
    Strict,
    Whole,
    as_list,
    check_format,
    parse_yaml,
    read_yaml,
    validated,
)
from hubsolver.core.files.text import (
    decoded,
    expanded,
    is_input,
    read_bytes,
    read_text,
    tracking_inputs,
)
from hubsolver.core.fleet import Fleet
from hubsolver.core.haulage import LINK_COLUMNS, Haulage, VehicleUse
from hubsolver.core.instance import with_handling_cost
from hubsolver.core.model import MODELS, Model, register
from hubsolver.core.notes import Note, StopReason, Subject, UnusedColumns, as_notes
from hubsolver.core.options import Option, options_of
from hubsolver.core.problem import DEFAULT_FACTORS
from hubsolver.core.problem_options import FACTORS, HubCount, ProblemOptions
from hubsolver.core.service import Places, Route, Service, cost_with_flows
from hubsolver.core.solution import Solution
from hubsolver.evaluation import Today, evaluate_today
from hubsolver.models.evaluator import Evaluator, evaluator_of
from hubsolver.models.multiple.blocks import memory_needed
from hubsolver.models.state import SearchState
from hubsolver.reading import read_assignment
from hubsolver.reading.jsonfile import to_json
from hubsolver.reading.options import ReadingOptions
from hubsolver.reading.sphere import processors_trigonometry
from hubsolver.request import (
    OPTIONS,
    PROBLEM,
    READING,
    TRANSPORT,
    flag,
    node_names,
    problem_from,
    remarks_on,
    transport_from,
    tuned_factors,
)
from hubsolver.search.loading import running_folder
from hubsolver.search.origin import mismatches, model_name, network_id, unused_discounts
from hubsolver.search.parameters import MissingParameter, are_converted
from hubsolver.search.settings import (
    Count,
    changed,
    not_applied,
    settings_from,
    settings_text,
    with_checked_parameters,
    with_dependencies,
)
from hubsolver.search.source import Solver
from hubsolver.search.user import Ended
from hubsolver.solving import (
    SOLVER_VERSION,
    check_solvable,
    has_no_last_step,
    proof_memory,
    result_of,
    search,
    solver_version,
    today_warnings,
)

__all__ = [
    "CORNERS",
    "DEFAULT_FACTORS",
    "FACTORS",
    "LINK_COLUMNS",
    "MODELS",
    "OPTIONS",
    "PROBLEM",
    "READING",
    "SOLVER_VERSION",
    "TRANSPORT",
    "Count",
    "Ended",
    "Evaluator",
    "Fleet",
    "Haulage",
    "Hours",
    "HubCount",
    "Impossible",
    "MissingParameter",
    "Model",
    "Names",
    "NoneFound",
    "Note",
    "Option",
    "Places",
    "ProblemOptions",
    "ReadingOptions",
    "Route",
    "SearchState",
    "Service",
    "Several",
    "Solution",
    "Solver",
    "SolverError",
    "Standards",
    "StopReason",
    "Strict",
    "Subject",
    "Today",
    "UnusedColumns",
    "VehicleUse",
    "Whole",
    "are_converted",
    "as_list",
    "as_notes",
    "changed",
    "check_format",
    "check_solvable",
    "cores",
    "cost_with_flows",
    "decoded",
    "demand_draw",
    "evaluate_today",
    "evaluator_of",
    "expanded",
    "flag",
    "has_no_last_step",
    "hours_of",
    "is_input",
    "memory_needed",
    "mismatches",
    "model_name",
    "network_id",
    "node_names",
    "not_applied",
    "options_of",
    "parse_yaml",
    "problem_from",
    "processors_trigonometry",
    "proof_memory",
    "read_assignment",
    "read_bytes",
    "read_text",
    "read_yaml",
    "register",
    "remarks_on",
    "result_of",
    "running_folder",
    "search",
    "settings_from",
    "settings_text",
    "solver_version",
    "suggest",
    "to_json",
    "today_warnings",
    "tracking_inputs",
    "transport_from",
    "tuned_factors",
    "unused_discounts",
    "validated",
    "with_checked_parameters",
    "with_dependencies",
    "with_handling_cost",
]
