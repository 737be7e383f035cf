"""Writes plain runs straight into the workspace's own store, many in one transaction.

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
_UPDATED = {
    "runs": "name status end_time",
    "tags": "value",
    "params": "",
    "metrics": "",
    "latest_metrics": "value timestamp step is_nan",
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

    def stage_of(self, run_id: str) -> str | None:
        """Whether the run is "active" or "deleted", if there is one."""
        query = "SELECT lifecycle_stage FROM runs WHERE run_uuid = ?"
        return next((stage for (stage,) in self._db.execute(query, [run_id])), None)

    def write(self, runs: Sequence[tuple[str, Run]], experiment: str, artifacts: str) -> None:
        """Creates or updates the runs that have these ids. They are on disk when this returns."""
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
            ids = [(run_id,) for run_id, _ in runs]
            self._db.executemany("DELETE FROM tags WHERE run_uuid = ? AND key = 'error'", ids)
            for table, names in _COLUMNS.items():
                columns = names.split()
                changes = ", ".join(f"{name} = excluded.{name}" for name in _UPDATED[table].split())
                self._db.executemany(
                    f"INSERT INTO {table} ({', '.join(columns)}) "
                    f"VALUES ({', '.join('?' * len(columns))}) "
                    f"ON CONFLICT DO {f'UPDATE SET {changes}' if changes else 'NOTHING'}",
                    rows[table],
                )


def _storable(value: float) -> float:
    """As MLflow does: NaN is 0 with a flag beside it, and infinity is the largest number."""
    return 0.0 if math.isnan(value) else max(-sys.float_info.max, min(value, sys.float_info.max))
