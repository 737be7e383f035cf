"""Single allocation and capacities, against the published costs."""

import os
import tempfile
from pathlib import Path

import numpy as np
from scipy.stats import wilcoxon

from benchmarks.measuring import DATA, TINY, command, few, sized
from hubsolver import Settings, solve
from sweep.study.catalog import PUBLISHED
from tests.hubsolver.published import published_single
from tests.processes import rows

PRECISION = 1e-3  # percent: the gap at which the published proofs stopped


def published_rows():
    for row in few(rows(PUBLISHED / "published-single.csv")):
        name = " ".join(filter(None, list(row.values())[:5]))
        yield name, published_single(DATA, row), float(row["cost"])


def _reached(capacitated, seeds, enough):
    reached, worst, slowest = [], 0.0, {}
    for name, problem, cost in published_rows():
        if (problem.instance.capacity is not None) == capacitated:
            results = [solve(problem, seed=seed, threads=1) for seed in range(seeds)]
            gaps = np.array([100 * (result.cost / cost - 1) for result in results])
            hits, size = (gaps <= PRECISION).sum(), max(problem.instance.n, 200)
            reached.append(hits >= enough)
            worst = max(worst, gaps.max())
            slowest[size] = max(slowest.get(size, 0), *(result.seconds for result in results))
            if abs(gaps).max() > PRECISION:
                yield f"{name}: {hits} of {seeds}, gaps {gaps.min():.3f}% to {gaps.max():.3f}%"
    times = ", ".join(f"{seconds:.1f} s up to {n} nodes" for n, seconds in slowest.items())
    yield (
        f"{sum(reached)} of {len(reached)} rows in at least {enough} of {seeds} seeds; the worst "
        f"solve is {worst:.3f}% above; the slowest took {times}"
    )


def uncapacitated():
    """default settings on the rows without capacities"""
    yield from _reached(False, seeds=10, enough=9)


def capacitated():
    """default settings on the rows with capacities"""
    yield from _reached(True, seeds=5, enough=3)


def single_tuning():
    """`tune single` against the default, on the capacitated rows larger than those it trains on"""
    path = Path(os.environ.get("WORKSPACE", "runs"), "single", "best.yaml")
    if not path.exists():
        tiny = sized((), (*TINY, "--workers", 0))
        usage = command("tune", "single", f"data={DATA}", *tiny, "--workspace", path.parents[1])
        yield f"tuned in {usage.seconds:.0f} s"
    compared = {"default": Settings(), "tuned": Settings.from_file(path)}
    cases = [
        (problem, cost)
        for _, problem, cost in published_rows()
        if sized(problem.instance.capacity is not None and problem.instance.n > 100, True)
    ]
    figures = []
    for name, settings in compared.items():
        results = [solve(problem, settings, seed=9000, threads=1) for problem, _ in cases]
        gaps = [100 * (r.cost / cost - 1) for r, (_, cost) in zip(results, cases, strict=True)]
        figures.append((np.round(gaps, 3), [result.work for result in results]))
        seconds = sum(result.seconds for result in results)
        yield f"{name}: {seconds:.0f} s; mean gap {np.mean(gaps):.4f}%, worst {max(gaps):.3f}%"
    for name, default, tuned in zip(("gap", "work"), *figures, strict=True):
        more = np.subtract(tuned, default)
        p = wilcoxon(more).pvalue if more.any() else 1
        yield (
            f"{name}: the tuned is lower on {sum(more < 0)} and higher on {sum(more > 0)} of "
            f"{len(more)} rows, p = {p:.2g} by Wilcoxon's test"
        )


def single_proofs():
    """exact on the rows of up to 25 nodes, and for 20 s on some larger ones"""
    small = [(problem, cost) for _, problem, cost in published_rows() if problem.instance.n <= 25]
    proofs = [(solve(problem, Settings(method="exact")), cost) for problem, cost in small]
    proven = sum(
        proof.stop_reason == "optimal" and 100 * abs(proof.cost / cost - 1) <= PRECISION
        for proof, cost in proofs
    )
    slowest = max(proof.seconds for proof, _ in proofs)
    yield f"{proven} of {len(small)} proven at the published cost, each within {slowest:.1f} s"
    for name, problem, _ in [row for row in published_rows() if row[1].instance.n > 25][::-8]:
        proof = solve(problem, Settings(method="exact", time_limit=20))
        yield f"{name}: gap {proof.gap:.2f}% after {proof.seconds:.0f} s ({proof.stop_reason})"


def single_scale():
    """a default solve of 2,000 nodes with p = 20 and capacities, as a whole process"""
    rng, n = np.random.default_rng(0), sized(2000, 60)
    points, weight = rng.uniform(0, 60_000, (n, 2)), rng.lognormal(0, 1, n)
    flow = np.outer(weight, weight) * rng.uniform(0.5, 1.5, (n, n))
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "large.txt")).open("w") as file:
            for part in ([n], points, flow, [20, 3, 0.75, 2], np.zeros(n)):
                np.savetxt(file, part, "%.6g")
            np.savetxt(file, rng.uniform(0.04, 0.08, n) * sized(1, 9) * flow.sum(), "%.0f")
        usage = command("solve", path, "--allocation", "single")
    yield f"{usage.seconds:.0f} s, {usage.megabytes:.0f} MB"
