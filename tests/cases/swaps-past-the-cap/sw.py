import sys


def drop(search, calls=2000):
    """Evaluates swaps on p + 1 hubs, as an add-and-drop search does."""
    hubs = list(search.sites[: search.p + 1])
    for k in range(calls):
        search.swaps(hubs, search.sites[search.p + 1 + k % 5])
    print("swap costs obtained:", calls * len(hubs), search.remaining, file=sys.stderr)
    return hubs[: search.p]
