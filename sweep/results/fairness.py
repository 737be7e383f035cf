"""Whether settings have kept to a shared limit, so that comparing them is fair."""

from sweep.results.summary import Summary

SLOWER = 10  # How many times the nominal time of its evaluations a solver may take.
PER_EVALUATION = 1e-4  # The nominal seconds of a solver's own code.
PER_RUN = 0.02


def shared_limits(cases: list[list[Summary]], key: str) -> list[float]:
    """The values of max_evaluations or time_limit, if in each case all settings have the same."""
    limits = [{getattr(summary.case.settings, key) for summary in own} for own in cases]
    if any(len(own) > 1 or None in own for own in limits):
        return []
    return sorted(set().union(*limits))


def unfairness(summaries: list[Summary], has_cap: bool) -> str | None:
    """What one choice of settings did, as the end of a sentence that starts with its name."""
    phases = [summary.first for summary in summaries]
    if overruns := sum(phase.overruns for phase in phases):
        runs = sum(phase.done for phase in phases)
        return f"overran the time limit in {overruns:,} of {runs:,} runs"
    settings = summaries[0].case.settings
    seconds = sum(phase.seconds for phase in phases)
    nominal = sum(phase.work + PER_EVALUATION * phase.evaluations for phase in phases)
    is_slow = seconds > SLOWER * nominal + PER_RUN * len(phases)
    if has_cap and settings and settings.solver and is_slow:
        return "counted far fewer evaluations than its time suggests (see search.count)"
    return None


def allocated_for(summaries: list[Summary]) -> list[str]:
    """The settings with a user's solver that left the allocation to hubsweep."""
    helped = (each for each in summaries if each.ga1 and each.ga1.is_allocated_for)
    return list(dict.fromkeys(each.case.settings_name for each in helped))
