"""Lower bounds and proofs under multiple allocation, on all cores."""

from benchmarks.measuring import DATA, few, sized
from hubsolver import Problem, Settings, generate, read, solve
from sweep.study.catalog import PUBLISHED
from tests.hubsolver.published import published_problem
from tests.processes import rows

PAPER = {10: range(1, 6), 20: range(1, 6), 30: range(3, 8), 50: range(5, 11), 100: range(10, 15)}


def proofs():
    """exact on every published row, and under center"""
    times, settled = {}, []
    for row in few(rows(PUBLISHED / "published.csv")):
        name, cost, n = (
            f"{row['dataset']}{row['n']} p={row['p']}",
            float(row["cost"]),
            int(row["n"]),
        )
        limit = 60 if n <= 100 else 600
        result = solve(published_problem(DATA, row), Settings(method="exact", time_limit=limit))
        times.setdefault(n, []).append(result.seconds)
        if result.stop_reason != "optimal" or abs(result.cost - cost) > 0.01 or n > 100:
            yield (
                f"{name}: {result.cost:.3f} for {cost}, gap {result.gap:.4f}% "
                f"({result.stop_reason}), {result.seconds:.0f} s"
            )
        if result.stop_reason == "optimal" and row["status"] != "optimal":
            settled.append(name)
    yield "the slowest: " + ", ".join(f"n={n} {max(each):.1f} s" for n, each in times.items())
    yield f"best known, and now proven: {', '.join(settled)}"
    for n, p in sized(((50, 10), (100, 5), (200, 3), (200, 10)), [(10, 2)]):
        problem = Problem(read(DATA / f"ap/{n}.3"), model="center", p=p)
        result = solve(problem, Settings(method="exact", time_limit=60))
        ending = f"({result.stop_reason}), {result.seconds:.0f} s"
        yield f"center, AP{n} p={p}: gap {result.gap:.2f}% {ending}"


def certificates():
    """default settings with a bound, on the paper's 26 cases under fuzzy"""
    for n, counts in few(PAPER.items()):
        results = [solve(Problem(generate(n), p=p), Settings(bound=True)) for p in counts]
        gaps = ", ".join(f"{result.gap:.2f}%" for result in results)
        yield f"n={n}: {gaps}; each within {max(result.seconds for result in results):.0f} s"


def every_p():
    """exact on AP100 with every p from 2 to 20"""
    instance = read(DATA / sized("ap/100.3", "ap/10.3"))
    for p in few(range(2, 21)):
        result = solve(Problem(instance, p=p), Settings(method="exact", time_limit=120))
        yield f"p={p}: {result.cost:.2f} ({result.stop_reason}), {result.seconds:.0f} s"
