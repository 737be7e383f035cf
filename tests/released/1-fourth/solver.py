"""Evaluates hub sets at random."""


def sample(search, draws=5):
    size = 1 if search.p == "free" else search.p
    for _ in range(draws):
        search.cost(search.rng.choice(search.sites, size, replace=False))
