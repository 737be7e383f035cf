"""The alias that the best tuned settings hold in the registry."""

from typing import Literal

CHAMPION = "champion"

# What came of the alias: it moved to a tuning's pick, stays with the settings that beat it, was
# taken by others meanwhile, is another workspace's, or belongs to a model that is not hubsweep's.
Alias = Literal["moved", "stays", "taken", "another's", "foreign"]
