"""How good the solver's answers are."""

import os
from pathlib import Path
from statistics import fmean

from benchmarks.measuring import DATA
from hubsolver import Problem, Settings, generate, read, solve
from tests.hubsolver.test_search import OTHER_VALUES, published_problem
from tests.processes import rows

SEEDS = range(10)


def published():
    """default settings against every published cost, ten seeds each"""
    table, matched, slowest = rows(DATA / "published.csv"), 0, 0.0
    for row in table:
        problem, cost = published_problem(DATA, row), float(row["cost"])
        results = [solve(problem, seed=seed) for seed in SEEDS]
        digits = len(row["cost"].partition(".")[2])
        hits = sum(round(result.cost, digits) <= cost for result in results)
        matched, slowest = matched + (hits >= 9), max(slowest, *(r.seconds for r in results))
        if hits < len(SEEDS):
            line = (
                f"{row['dataset']}{row['n']} p={row['p']} α={row['alpha']}: {hits} of 10 at or "
                f"below {cost}"
            )
            proof = solve(problem, Settings(method="exact", time_limit=30))
            same = sum(result.cost <= proof.cost for result in results)
            yield (
                f"{line}; exact gives {proof.cost:.4f} ({proof.stop_reason}), which {same} of "
                "10 reach"
            )
    yield (
        f"{matched} of {len(table)} rows in at least 9 of 10 seeds; the slowest solve took "
        f"{slowest:.1f} s"
    )
    for file, costs, options, cost, _ in OTHER_VALUES:
        problem = Problem(
            read(DATA / "ap" / file, fixed_costs=costs and DATA / "ap" / costs), **options
        )
        hits = sum(abs(solve(problem, seed=seed).cost / cost - 1) < 2e-7 for seed in SEEDS)
        yield f"{file} {costs or problem.model}: {hits} of 10 at {cost}"


def agreement():
    """default settings on generated fuzzy cases: against exact, and between seeds"""
    small = [
        Problem(generate(n, seed), p=p)
        for n in (10, 15, 20)
        for seed in range(4)
        for p in range(1, 6)
    ]
    small += [Problem(generate(n, seed), p="free") for n in (10, 15) for seed in range(4)]
    proven = [solve(problem, Settings(method="exact")).cost for problem in small]
    hits = sum(
        solve(p, seed=s).cost <= c for p, c in zip(small, proven, strict=True) for s in SEEDS
    )
    yield f"n <= 20: {hits} of {10 * len(small)} solves equal exact"
    for n, seed, p in ((100, 0, 10), (100, 1, 12), (100, 2, 14), (100, 3, "free"), (200, 0, 20)):
        results = [solve(Problem(generate(n, seed), p=p), seed=s) for s in SEEDS]
        costs, slowest = [r.cost for r in results], max(r.seconds for r in results)
        spread = 100 * (max(costs) / min(costs) - 1)
        yield (
            f"n={n}, p={p}: {costs.count(min(costs))} of 10 agree, spread {spread:.3f}%, at most "
            f"{slowest:.1f} s"
        )


def reuse():
    """best.yaml of `make sweep` against the default, on instances that no tuning has seen"""
    path = Path(os.environ.get("WORKSPACE", "runs"), "paper", "best.yaml")
    if not path.exists():
        yield f"skipped: `make sweep` has not written {path}"
        return
    entrants = {"default": Settings(), "best.yaml": Settings.from_file(path)}
    sizes = ((30, 5), (50, 8), (70, "free"), (100, 12))
    problems = [Problem(generate(n, 500 + seed), p=p) for n, p in sizes for seed in range(15)]
    results = {
        name: [solve(problem, s, seed=77) for problem in problems] for name, s in entrants.items()
    }
    best = [min(result.cost for result in pair) for pair in zip(*results.values(), strict=True)]
    for name, own in results.items():
        gaps = [100 * (result.cost / cost - 1) for result, cost in zip(own, best, strict=True)]
        yield (
            f"{name}: mean gap {fmean(gaps):.4f}%, worse on {sum(gap > 0 for gap in gaps)} of "
            f"{len(gaps)}, "
            f"{fmean(result.evaluations for result in own):,.0f} evaluations a solve"
        )
