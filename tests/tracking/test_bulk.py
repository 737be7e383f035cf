import json
import math
from contextlib import closing

from tests.stores import client_of, runs
from tracking.address import Store
from tracking.entry import Entry
from tracking.journal import Journal
from tracking.mirror import Mirror


def test_a_run_written_in_bulk_is_what_mlflows_client_would_make(tmp_path):
    own, other = tmp_path / "own", tmp_path / "other"
    own.mkdir()
    other.mkdir()
    parts = {"params": {"n": 1}, "metrics": {"cost": 2.5}, "curves": {"best": [(1, 9.0), (7, 2.5)]}}
    parts["metrics"] |= {"none": math.nan, "most": math.inf, "least": -math.inf}
    shown = []
    with closing(Journal(tmp_path)) as journal:
        journal.post(Entry("case", "case", "case", metrics={"cost": 1}))
        for key in "ab":
            journal.post(
                Entry(
                    key, key, "replicate", "case", tags={"hubs": "é;'"}, failed=key == "b", **parts
                )
            )
        for folder, uri, steps in ((own, None, 2), (other, f"sqlite:///{other}/mlflow.db", 3)):
            mirror = Mirror(Store(own, uri), "study", journal)
            assert sum(iter(mirror.publish_next, False)) == steps
            client = client_of(folder)
            (case,) = runs(client, "study", "case")
            found = sorted(runs(client, "study", "replicate"), key=lambda run: run.info.run_name)
            curves = [client.get_metric_history(run.info.run_id, "best") for run in found]
            text = json.dumps(
                [
                    [run.to_dictionary() for run in found],
                    [[(m.step, m.value, m.timestamp) for m in c] for c in curves],
                ],
                sort_keys=True,
            )
            for number, run in enumerate([case, *found]):
                text = text.replace(run.info.run_id, f"run{number}")
            shown.append(text)
    assert shown[0] == shown[1]
