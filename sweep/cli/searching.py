"""The searches of one `solve`, in the command's own process."""

import faulthandler
import math
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from hubsolver import Problem, Progress, Result, Settings
from hubsolver.compute.children import Child
from hubsolver.core.errors import NoneFound, UserCodeError
from hubsolver.core.functions.source import UserFunction
from hubsolver.core.notes import StopReason
from hubsolver.evaluation import Today
from hubsolver.models.evaluator import evaluator_of
from hubsolver.search.user import Ended
from hubsolver.solving import check_solvable, load_kernels, search
from sweep.cli import signals, terminal
from sweep.engine.descendants import end_marked, new_mark
from sweep.engine.failures import blamed, longest_run, overrun
from sweep.report.table import money

LONGEST_ALARM = 10**8  # seconds


def searches(
    problem: Problem, settings: Settings, seeds: range, threads: int, today: Today | None
) -> list[Result]:
    """A result for each seed, as far as time and Ctrl-C allow."""
    check_solvable(problem, settings)
    evaluator = evaluator_of(problem)
    results: list[Result] = []
    functions = [*settings.functions, *problem.functions]
    if functions and settings.time_limit:
        load_kernels(evaluator, settings)
    mark = new_mark()
    if functions:
        Child(end_marked.__module__).send(mark)
        os.environ[mark] = "1"
    # A user's code may never ask again whether to stop.
    with terminal.monitoring() as monitor, signals.deferred(only_once=bool(functions)):
        monitor.begin("Searching")

        def watch(now: Progress) -> bool:
            cost = min([now.cost, *(result.cost for result in results)])
            best = f"best {money(cost)}" if cost < math.inf else "no network yet"
            if now.lower_bound:
                best += f", none below {money(now.lower_bound)}"
            monitor.describe(f"{best}, {now.evaluations:,} evaluations, {now.seconds:.0f} s")
            return bool(signals.received)

        for seed in seeds:
            own = settings.model_copy(update={"bound": settings.bound and seed == seeds[-1]})
            if settings.time_limit:
                left = settings.time_limit - sum(result.seconds for result in results)
                shares = seeds.stop - seed + (len(seeds) if settings.bound != own.bound else 0)
                own = own.model_copy(update={"time_limit": max(left / shares, 1e-9)})
            is_cut_off = True
            try:
                with _ended_by_force(own, functions):
                    found = search(evaluator, own, seed, watch, threads=threads, today=today)
                results.append(found)
                is_cut_off = found.stop_reason in (StopReason.OVERRUN, StopReason.INTERRUPTED)
            except NoneFound:
                if not results and (seed == seeds[-1] or signals.received):
                    raise
            finally:
                if functions and is_cut_off:
                    end_marked(mark)
            if signals.received:
                break
    return results


@contextmanager
def _ended_by_force(settings: Settings, functions: list[UserFunction]) -> Iterator[None]:
    seconds = longest_run(settings)
    if not functions or seconds > LONGEST_ALARM or not hasattr(signal, "SIGALRM"):
        yield
        return

    def end(*_: object) -> None:
        raise Ended(StopReason.OVERRUN)

    signal.signal(signal.SIGALRM, end)
    signal.alarm(math.ceil(seconds))
    # Compiled code heeds no handler. This shows where it stands, and exits.
    faulthandler.dump_traceback_later(seconds + 3, file=2, exit=True)
    try:
        yield
    except Ended:
        raise UserCodeError(overrun(settings), blamed(functions)) from None
    finally:
        signal.alarm(0)
        faulthandler.cancel_dump_traceback_later()


@contextmanager
def printing_aside() -> Iterator[None]:
    """What a user's code prints goes to standard error, so that the answer stands alone."""
    sys.stdout.flush()
    output = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(output, 1)
        os.close(output)
