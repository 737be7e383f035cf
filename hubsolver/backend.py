"""What `sweep` needs of the solver beyond its public names, and its only other way in.

The two packages are released together, so these names may change at any time.
"""

from hubsolver.compute.threads import cores
from hubsolver.core.demand import demand_draw
from hubsolver.core.errors import NoneFound, suggest
from hubsolver.core.files.documents import (
    Strict,
    Whole,
    check_format,
    parse_yaml,
    read_yaml,
    validated,
)
from hubsolver.core.files.text import read_text
from hubsolver.core.instance import with_handling_cost
from hubsolver.core.problem import Allocation, check_capacities_option
from hubsolver.core.service import Places, Route, Service, cost_with_flows
from hubsolver.models import MODELS
from hubsolver.models.multiple.blocks import memory_needed
from hubsolver.models.pricer import Pricer
from hubsolver.reading import READING, read_assignment
from hubsolver.reading.jsonfile import to_json
from hubsolver.reading.options import conditions
from hubsolver.reading.sphere import processors_trigonometry
from hubsolver.search.settings import Count, settings_from
from hubsolver.solving import SOLVER_VERSION, check_solvable, pricer_of, search

__all__ = [
    "MODELS",
    "READING",
    "SOLVER_VERSION",
    "Allocation",
    "Count",
    "NoneFound",
    "Places",
    "Pricer",
    "Route",
    "Service",
    "Strict",
    "Whole",
    "check_capacities_option",
    "check_format",
    "check_solvable",
    "conditions",
    "cores",
    "cost_with_flows",
    "demand_draw",
    "memory_needed",
    "parse_yaml",
    "pricer_of",
    "processors_trigonometry",
    "read_assignment",
    "read_text",
    "read_yaml",
    "search",
    "settings_from",
    "suggest",
    "to_json",
    "validated",
    "with_handling_cost",
]
