"""The published benchmark problems."""

from hubsolver import Problem, read


def published_problem(data, row):
    n = int(row["n"])
    if row["dataset"] == "AP":
        instance = read(data / f"ap/{n}.3")
    else:
        instance = read(data / "cab/CAB25.txt", first=n, normalize_flows=True)
    return Problem(instance, p=int(row["p"]), alpha=float(row["alpha"]))


OTHER_VALUES = [
    ("10.3", "FcostL.10", {"p": "free"}, 221032.73, "1 4 7"),
    ("10.3", "FcostT.10", {"p": "free"}, 257558.09, "4 5 10"),
    ("20.3", None, {"model": "center", "p": 4, "chi": 1, "gamma": 1}, 38.32025, None),
]


def published_single(data, row):
    """The problem of a row of published-single.csv."""
    words = row["options"].split()
    options = {
        k[2:].replace("-", "_"): float(v) for k, v in zip(words[::2], words[1::2], strict=True)
    }
    files = {
        k: row[k] if row[k] == "none" else data / row[k]
        for k in ("fixed_costs", "capacities")
        if row[k]
    }
    instance = read(data / row["file"], distance_scale=options.pop("distance_scale", None), **files)
    p = row["p"] if row["p"] == "free" else int(row["p"])
    return Problem(instance, model=row["model"], p=p, allocation="single", **options)
