"""How fast the solver is."""

import json
import subprocess
import tempfile
import time
from itertools import count
from pathlib import Path
from random import Random
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.measuring import DATA, command, few, seconds, sized
from hubsolver import Problem, Settings, evaluate, generate, read, solve
from hubsolver.core.notes import StopReason
from hubsolver.models.evaluator import evaluator_of
from hubsolver.models.state import SearchState, Stop
from hubsolver.reading.jsonfile import to_json
from hubsolver.search.genetic import evolve
from sweep.study.catalog import PUBLISHED
from tests import plain
from tests.processes import HUBSWEEP, rows


def kernel():
    """one fuzzy evaluation at n = 100, p = 12, against the plain NumPy model"""
    problem, rng = Problem(generate(100), p=12), Random(0)
    sets = [tuple(sorted(rng.sample(range(100), 12))) for _ in range(sized(50, 2))]
    evaluator = evaluator_of(problem)
    fast = seconds(lambda: [evaluator.cost(hubs) for hubs in sets], 10) / len(sets)
    slow = seconds(lambda: [plain.cost(problem, hubs) for hubs in sets], 2) / len(sets)
    spokes = sorted(set(range(100)) - set(sets[0]))
    swap = seconds(lambda: evaluator.neighbours(sets[0], spokes), 10) / (12 * len(spokes))
    error = max(abs(evaluator.cost(hubs) / plain.cost(problem, hubs) - 1) for hubs in sets)
    yield f"kernel {fast * 1e6:.0f} µs, NumPy {slow * 1e3:.1f} ms: {slow / fast:.0f} times faster"
    yield f"a swap {swap * 1e6:.1f} µs: {slow / swap:.0f} times; largest relative error {error:.0e}"


def _time_to_reach(problem, target, seed):
    class Timed(SearchState):
        def record(self, solution, cost):
            super().record(solution, cost)
            if cost <= target:
                raise Stop(StopReason.INTERRUPTED)

    start = time.perf_counter()
    evaluator = evaluator_of(problem)
    try:
        evolve(evaluator, Timed(evaluator.ceiling), Settings(), Random(seed), start=None)
    except Stop as stop:
        return (
            time.perf_counter() - start if stop.reason is StopReason.INTERRUPTED else float("inf")
        )


def _plain_time_to_reach(problem, target, seed, most=40):
    """Swap descents from random starts, taking each node's best swap if it helps."""
    rng, start = Random(seed), time.perf_counter()
    while True:
        hubs = rng.sample(problem.candidates, problem.p)
        cost, tried = plain.cost(problem, hubs), 0
        for step in count():
            node, tried = step % problem.instance.n, tried + 1
            if node not in hubs:
                moves = [[node if hub == out else hub for hub in hubs] for out in hubs]
                best, moved = min((plain.cost(problem, move), move) for move in moves)
                if best < cost:
                    cost, hubs, tried = best, moved, 0
            if cost <= target or time.perf_counter() - start > most:
                return min(time.perf_counter() - start, most)
            if tried > problem.instance.n:
                break


def reach():
    """median time to the published cost of AP200, against plain NumPy swap descents"""
    instance = read(DATA / sized("ap/200.3", "ap/10.3"))
    solve(Problem(instance, p=2))
    for row in rows(PUBLISHED / "published.csv"):
        if row["n"] == sized("200", "10") and row["p"] in ("5", "20"):
            problem, target = Problem(instance, p=int(row["p"])), float(row["cost"]) + 0.005
            ours = median(_time_to_reach(problem, target, seed) for seed in range(11))
            theirs = median(_plain_time_to_reach(problem, target, seed) for seed in range(3))
            at_least = "at least " * (theirs >= 40)
            yield (
                f"p={problem.p}: {ours:.3f} s, NumPy {at_least}{theirs:.1f} s: "
                f"{at_least}{theirs / ours:.0f} times faster"
            )


def startup():
    """a small solve as a whole process"""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "small.json")).write_text(to_json(generate(20)))
        whole = [HUBSWEEP, "solve", path, "--p", "3"]
        times = [
            seconds(lambda: subprocess.run(whole, check=True, capture_output=True))
            for _ in few(range(7))
        ]
    yield f"n=20, p=3: median {median(times):.2f} s"


def tables():
    """reading a million rows of flows, against pandas' bare read_csv"""
    n = sized(1000, 9)
    rng, names = np.random.default_rng(0), [f"Town {i}" for i in range(n)]
    nodes = pd.DataFrame(
        {"name": names, "lat": rng.uniform(-30, 0, n), "lon": rng.uniform(-60, -35, n)}
    )
    flows = pd.DataFrame({"from": np.repeat(names, n), "to": np.tile(names, n)})
    flows["flow"] = rng.lognormal(3, 1, len(flows))
    with tempfile.TemporaryDirectory() as folder:
        nodes.to_csv(Path(folder, "nodes.csv"), index=False)
        flows.to_csv(Path(folder, "flows.csv"), index=False)
        ours, bare = (
            seconds(lambda: read(folder)),
            seconds(lambda: pd.read_csv(Path(folder, "flows.csv"))),
        )
    yield f"{ours:.1f} s, {ours / bare:.0f} times read_csv's {bare:.2f} s"


def exports():
    """an export of 300 nodes and 8 columns, read with --where, as a whole process"""
    rng, codes = np.random.default_rng(0), np.array([f"A{i:03}" for i in range(300)])
    nodes = pd.DataFrame(
        {"iata": codes, "lat": rng.uniform(25, 49, 300), "lon": rng.uniform(-125, -67, 300)}
    )
    for size in sized((1_000_000, 5_000_000), [9000]):
        columns = {
            "YEAR": (2015, 2025),
            "MONTH": (1, 13),
            "CARRIER": (0, 50),
            "SEATS": (0, 9999),
            "PASSENGERS": (0, 9999),
        }
        flows = pd.DataFrame({name: rng.integers(*ends, size) for name, ends in columns.items()})
        flows["ORIGIN"], flows["DEST"] = rng.choice(codes, (2, size))
        flows["FARE"] = rng.uniform(50, 900, size).round(2)
        with tempfile.TemporaryDirectory() as folder:
            nodes.to_csv(Path(folder, "nodes.csv"), index=False)
            flows.to_csv(Path(folder, "flows.csv"), index=False)
            options = "--where", "YEAR=2024", "--flow-column", "PASSENGERS"
            usage = command("evaluate", folder, "--hubs", "A001", "--model", "median", *options)
        yield f"{size:,} rows: {usage.seconds:.1f} s, {usage.megabytes:,.0f} MB"


def scale():
    """a default fuzzy solve with p = 20, as a whole process"""
    with tempfile.TemporaryDirectory() as folder:
        for n in sized((100, 200, 500, 1000), [30]):
            path, output = Path(folder, "instance.json"), Path(folder, "answer.json")
            path.write_text(to_json(instance := generate(n)))
            usage = command("solve", path, "--p", 20, "--json", output=output)
            found = json.loads(output.read_text())
            problem, hubs = Problem(instance, p=20), tuple(instance.indices(found["hubs"]))
            evaluator = evaluator_of(problem)
            spokes = sorted(set(range(n)) - set(hubs))
            node, hub = divmod(evaluator.neighbours(hubs, spokes)[:, :-1].argmin(), len(hubs))
            nearest = evaluate(problem, instance.names({*hubs, spokes[node]} - {hubs[hub]})).cost
            yield (
                f"n={n}: {usage.seconds:.0f} s, {usage.megabytes:.0f} MB, "
                f"{found['evaluations']:,} evaluations, "
                f"stopped by {found['stop_reason']}; the best swap changes the cost by "
                f"{100 * (nearest / found['cost'] - 1):+.4f}%"
            )
