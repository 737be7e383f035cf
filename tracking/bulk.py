"""Writes plain new runs straight into the workspace's own store, many in one transaction.

MLflow has no call that creates several runs, and takes some 20 ms over each. This is used only
while the store's tables have exactly the columns below; otherwise MLflow's client does the work.
"""

import math
import sqlite3
import sys
from collections.abc import Sequence
from pathlib import Path

from tracking.entry import Run

_COLUMNS = {
    "runs": "run_uuid name status start_time end_time artifact_uri experiment_id lifecycle_stage "
    "source_type user_id source_name entry_point_name source_version deleted_time",
    "tags": "run_uuid key value",
    "params": "run_uuid key value",
    "metrics": "run_uuid key value timestamp step is_nan",
    "latest_metrics": "run_uuid key value timestamp step is_nan",
}
_UNUSED = ("active", "UNKNOWN", "unknown", "", "", "", None)


class BulkWriter:
    def __init__(self, database: Path) -> None:
        self._db = sqlite3.connect(database, timeout=60)
        self.usable = all(
            {row[1] for row in self._db.execute(f"PRAGMA table_info({table})")}
            == set(names.split())
            for table, names in _COLUMNS.items()
        )

    def has(self, run_id: str) -> bool:
        return bool(self._db.execute("SELECT 1 FROM runs WHERE run_uuid = ?", [run_id]).fetchone())

    def write(self, runs: Sequence[tuple[str, Run]], experiment: str, artifacts: str) -> None:
        """Creates the runs, each under the id beside it. They are on disk when this returns."""
        rows: dict[str, list[tuple[object, ...]]] = {table: [] for table in _COLUMNS}
        for run_id, run in runs:
            where = f"{artifacts}/{run_id}/artifacts", int(experiment)
            rows["runs"].append(
                (run_id, run.name, run.status, run.start, run.end, *where, *_UNUSED)
            )
            rows["tags"] += [(run_id, *tag) for tag in run.tags.items()]
            rows["params"] += [(run_id, *param) for param in run.params.items()]
            metrics = [
                (run_id, name, _storable(value), run.end, step, math.isnan(value))
                for name, step, value in sorted(set(run.metrics))
            ]
            rows["metrics"] += metrics
            rows["latest_metrics"] += {metric[1]: metric for metric in metrics}.values()
        with self._db:
            for table, names in _COLUMNS.items():
                columns = names.split()
                places = ", ".join("?" * len(columns))
                self._db.executemany(
                    f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({places})", rows[table]
                )


def _storable(value: float) -> float:
    """As MLflow does: NaN is 0 with a flag beside it, and infinity is the largest number."""
    return 0.0 if math.isnan(value) else max(-sys.float_info.max, min(value, sys.float_info.max))
