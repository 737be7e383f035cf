"""The bench for users' code: what it adds to their time, and how often it is wrong."""

import numpy as np

from benchmarks.measuring import command, few, seconds, sized
from hubsolver import Problem, Search, Settings, generate, solve
from hubsolver.models.evaluator import evaluator_of
from hubsolver.models.state import SearchState
from tests.processes import ROOT
from tests.sweep.results.simulated import share_called_worse


def overhead():
    """search.cost against the evaluator alone, on 2,000 new hub sets of 100 nodes"""
    for model, p in few((("fuzzy", 12), ("fuzzy", 5), ("median", 12), ("median", 5))):
        yield f"{model}, p={p}: {_overhead(Problem(generate(100), model=model, p=p))}"


def _overhead(problem):
    evaluator = evaluator_of(problem)
    evaluator.load(local_search=True)
    rng = np.random.default_rng(0)
    arrays = [rng.choice(100, problem.p, replace=False) for _ in range(2000)]
    tuples = [tuple(sorted(hubs.tolist())) for hubs in arrays]
    bare = []
    whole = []
    for _ in few(range(9)):
        bare.append(seconds(lambda: list(map(evaluator.cost, tuples))))
        whole.append(seconds(lambda: list(map(Search(evaluator, SearchState(), 0).cost, arrays))))
    added = min(whole) - min(bare)
    return f"{500 * added:.1f} µs on {500 * min(bare):.0f} µs, {added / min(bare):.1%}"


def _squares(problem, hubs):
    cost = float(hubs @ hubs)
    return {"cost": cost, "half": cost / 2}


def own_model():
    """what a search adds to each call of a user's model, and a solve of the CO2 example"""
    problem = Problem(generate(100), model=_squares, p=12)
    bare = seconds(lambda: [_squares(problem, hubs) for hubs in [np.arange(12)] * 10_000], 5) / 1e4
    searches = {"memetic": Settings(), "GA": Settings(method="ga", mutation=1, iterations=2000)}
    for name, settings in searches.items():
        results = [solve(problem, settings) for _ in few(range(5))]
        whole = min(result.seconds / result.evaluations for result in results)
        yield f"{name}: {1e6 * (whole - bare):.1f} µs on {1e6 * bare:.1f} µs, with its own steps"
    model = f"{ROOT}/examples/models/green.py:cost"
    usage = command("solve", ROOT / "examples/brazil", "--p", 6, "--model", model)
    yield f"examples/brazil with p = 6, as a whole process: {usage.seconds:.1f} s"


def swaps():
    """search.swaps against search.cost, for every swap of 12 hubs among 100 nodes under fuzzy"""
    evaluator = evaluator_of(Problem(generate(100), p=12))
    evaluator.load(local_search=True)
    order = np.random.default_rng(0).permutation(100).tolist()
    hubs, sites = order[:12], order[12:]
    swapped = [[*hubs[:at], site, *hubs[at + 1 :]] for site in sites for at in range(12)]

    def timed(work):
        def once():
            evaluator.load(local_search=True)  # Forgets the cached routes.
            work(Search(evaluator, SearchState(), 0))

        return 1e6 * seconds(once, 5) / len(swapped)

    slow = timed(lambda search: [search.cost(each) for each in swapped])
    fast = timed(lambda search: [search.swaps(hubs, site) for site in sites])
    yield f"{fast:.0f} µs per swap against {slow:.0f} µs: {slow / fast:.1f} times cheaper"


def false_alarms():
    """the share of 1,000 studies of 20 equal settings in which any is called worse"""
    for observations in few((13, 20, 30, 100)):
        yield f"{observations} observations: {share_called_worse(sized(1000, 2), observations):.1%}"
