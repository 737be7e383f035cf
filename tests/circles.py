"""Fails if files import each other in a circle. `make lint` runs it.

Import Linter's contract sees siblings only, and so misses a circle through an `__init__.py`.
"""

import sys
from graphlib import CycleError, TopologicalSorter

import grimp

if __name__ == "__main__":
    graph = grimp.build_graph(
        "hubsolver", "sweep", "tracking", cache_dir=None, exclude_type_checking_imports=True
    )
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        sys.exit(f"a circle of imports: {' <- '.join(error.args[1])}")
