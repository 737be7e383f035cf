"""How large a plan may be."""

from hubsolver import InputError

MAX_REPLICATES = 1_000_000
MAX_REPLICATES_A_CASE = 200_000
MAX_CASES = 20_000
MAX_INSTANCE_BYTES = 4 * 2**30


def refuse_above(what: str, count: int, most: int, source: str | None = None) -> None:
    if count > most:
        cause = f"the plan has {count:,} {what}, but the limit is {most:,}; split the study"
        raise InputError(cause, source)
