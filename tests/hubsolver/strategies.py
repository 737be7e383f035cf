"""Random problems, with everything awkward that an instance may hold."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from hubsolver import (
    Instance,
    Problem,
    Transport,
    read,
)

MODELS = ("fuzzy", "crisp", "median", "center")
PAPERS_LIMITS = Transport(direct_below=400, max_access=1000)  # Given, so they are never refused.


@st.composite
def problems(draw, most=40, models=MODELS):
    n, model = draw(st.integers(3, most)), draw(st.sampled_from(models))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    distance = rng.uniform(0, draw(st.sampled_from([700, 1500, 4000])), (n, n))  # Asymmetric.
    if draw(st.booleans()):
        distance = distance.round(-2)  # Ties, zeros, and distances right on the limits.
    np.fill_diagonal(distance, 0)
    nodes = [f"n{i}" for i in range(n)]
    existing = rng.permutation(nodes)[: draw(st.integers(0, min(3, n - 2)))].tolist()
    others = [name for name in nodes if name not in existing]
    candidates = others[: draw(st.integers(max(2, len(others) - 2), len(others)))]
    instance = Instance(
        nodes=nodes,
        distance=distance,
        flow=rng.lognormal(0, 2, (n, n)) * (rng.random((n, n)) < draw(st.sampled_from([0.2, 1]))),
        fixed_cost=rng.uniform(1, 40 * n, n),
        time_sensitivity=rng.uniform(-2, 2, n) * draw(st.sampled_from([0, 1, 1, 500])),
        choice_constant=rng.normal(0, 1, n),
        candidates=candidates,
        handling_cost=rng.uniform(0, 1, n) * draw(st.sampled_from([0, 0, 15, 600])),
    )
    top = 1 if model in ("fuzzy", "crisp") else 3
    counts = list(range(1, min(len(candidates), 20) + 1))
    return Problem(
        instance,
        model=model,
        p=draw(st.sampled_from(counts + ["free"] * len(counts) * (model != "center"))),
        existing=existing,
        transport=draw(
            st.sampled_from(
                [PAPERS_LIMITS, replace(PAPERS_LIMITS, direct_below=0, speed_one_hub=(30, 90, 95))]
            )
        ),
        **dict(zip(("alpha", "chi", "gamma"), rng.uniform(0, top, 3).round(1), strict=True)),
    )


@st.composite
def single_problems(draw, most, models=("median", "center")):
    """Under single allocation. Most have capacities, which some cannot meet."""
    problem = draw(problems(most, models))
    instance, rng = problem.instance, np.random.default_rng(draw(st.integers(0, 2**32)))
    hubs = len(problem.existing) + (2 if problem.p == "free" else problem.p)
    demand, slack = instance.flow.sum(axis=1), draw(st.sampled_from([0.7, 1, 1.5, None]))
    capacity = slack and demand + slack * rng.uniform(0, 2 * demand.sum() / hubs, instance.n)
    options = problem.options | {"transport": None, "allocation": "single"}
    return Problem(replace(instance, capacity=capacity), **options)


def some_hubs(problem, seed):
    rng = np.random.default_rng(seed)
    size = problem.p if problem.p != "free" else rng.integers(1, len(problem.candidates) + 1)
    return tuple(sorted(rng.choice(problem.candidates, size, replace=False).tolist()))


def with_column(folder, heading, cells):
    lines = [f"name;x;y;{heading}", *(f"{'abc'[i]};{i},5;0;{c}" for i, c in enumerate(cells))]
    (folder / "nodes.csv").write_text("\n".join(lines) + "\n")
    (folder / "flows.csv").write_text("origin,destination,flow\na,b,1\nb,c,2\n")
    return read(folder)
