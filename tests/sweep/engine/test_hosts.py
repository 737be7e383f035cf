"""A cluster of separate hosts, started by the commands of docs/cluster.md."""

import re
import secrets

import pytest

from tests.hosts import ADDRESSES, said, three_hosts
from tests.processes import ROOT, alive, hubsweep, until
from tests.servers import BIN, actors
from tests.slurm import start_slurm
from tests.stores import count, results

pytestmark = pytest.mark.slow

STUDY = f"""
name: both
cases: [{{generate: 60, p: 5}}]
settings:
  - {{name: steady, method: ga, mutation: 1, iterations: 300}}
  - {{name: own, solver: "{ROOT}/examples/solvers/anneal.py:anneal", max_evaluations: 3000}}
replicates: {{ga1: 60, ga2: 5}}
publish: case
"""


def documented(comment, token):
    """The page's command with this comment, after the page's `export`."""
    page = (ROOT / "docs/cluster.md").read_text()
    export = re.search("^export .*", page, re.MULTILINE)[0]
    command = re.search(f"^(.*?) +# {comment}$", page, re.MULTILINE)[1]
    script = f"{export}\n{command}".replace("<a long random string>", token)
    return script.replace("<head>", ADDRESSES["head"])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("both")
    (folder / "both.yaml").write_text(STUDY)
    hubsweep("run", "both.yaml", cwd=folder)
    return folder / "both.yaml", results(folder / "runs/both")


def test_a_cut_link_is_named_and_loses_nothing(study, tmp_path):
    token = secrets.token_hex(32)
    with three_hosts(tmp_path) as (head, one, two):
        one.run("cd /; python -c 'import hubsolver'", status=1)
        head.run(documented("on the head", token))
        for worker in (one, two):
            worker.run(documented("on every other node", token))
        head.env |= {"STUDY": str(study[0]), "WORKSPACE": str(tmp_path / "runs")}
        sweep = head.start(f"cd {ROOT}\n{documented('on any node', token)}")
        sweep.until(lambda: actors(one.processes()) and actors(two.processes()))
        head.run("ip link set two down")
        said(sweep, f"node two ({ADDRESSES['two']}) does not answer")
        assert sweep.process.wait(400) == 0, sweep.log.read_text()
        assert "node two (10.77.0.3) has left" in sweep.log.read_text()
        assert "waiting for a node" not in sweep.log.read_text()
        assert results(tmp_path / "runs/both") == study[1]

        job = documented("as a job, on the head", token).replace("/data", str(tmp_path))
        head.run(f"cd {ROOT}\n{job.replace('sweep paper', 'run smoke')}")
        assert (tmp_path / "runs/smoke/report.html").exists()


def test_a_laptop_is_told_its_two_ways_and_told_of_a_lost_head(study, tmp_path):
    token = secrets.token_hex(32)
    with three_hosts(tmp_path) as (laptop, head, _):  # Only the first has the checkout.
        head.run(documented("on the head", token))

        def script(comment):
            return f"cd {ROOT}\n" + documented(comment, token).replace(
                *list(ADDRESSES.values())[:2]
            )

        laptop.env |= {"STUDY": "smoke", "WORKSPACE": str(tmp_path / "runs")}
        refusal = laptop.run(script("on any node"), status=2)
        assert "no node of its own on this host" in refusal
        assert f"ray://{ADDRESSES['one']}:10001" in refusal
        laptop.run(script("on a laptop"))
        assert (tmp_path / "runs/smoke/report.html").exists()

        laptop.env["STUDY"] = str(study[0])
        laptop.run(documented("on every other node", token).replace(*list(ADDRESSES.values())[:2]))
        sweep = laptop.start(script("on any node"))
        sweep.until(lambda: count(tmp_path / "runs/both", "records"))
        head.kill()
        said(sweep, "does not answer. Ray gives it about a minute to return")
        said(sweep, "is gone. Once it has been started again, the same command resumes")


def test_a_slurm_job_uses_its_nodes_and_resumes_when_it_is_requeued(study, tmp_path):
    log = tmp_path / "job.out"
    with three_hosts(tmp_path) as hosts:
        start_slurm(hosts)
        head = hosts[0]
        job = f"examples/slurm.sbatch run {study[0]} --workspace {tmp_path}/runs"
        head.run(f"cd {ROOT}; HUBSWEEP_BIN={BIN} sbatch --nodes 3 --output {log} {job}")
        for host in hosts:
            until(lambda: actors(host.processes()), 240)  # noqa: B023
        until(lambda: count(tmp_path / "runs/both", "records") > 10)
        head.run("scontrol requeue 1")
        until(lambda: not head.run("sleep 1; squeue --noheader"), 600)
        ending = head.run("scontrol show job 1")
        left = [each.name() for host in hosts for each in host.processes() if alive(each)]
    assert re.search("JobState=COMPLETED.*Restarts=1", ending, re.DOTALL), log.read_text()
    assert not [name for name in left if "ray" in name or "gcs" in name]
    assert 0 < int(re.search(r"Computed (\d+)", log.read_text())[1]) < len(study[1]) - 10
    assert results(tmp_path / "runs/both") == study[1]


def test_two_users_share_slurms_nodes_at_once_and_in_turn(tmp_path):
    with three_hosts(tmp_path) as hosts:
        for host in hosts:
            host.share_python()
        start_slurm(hosts)
        head = hosts[0]
        # The nodes have room for two of these jobs, so the third starts when one has ended.
        users = {1: "daemon", 2: "nobody", 3: "nobody"}
        for job, user in users.items():
            head.run(f"""
                install -d -o {user} /dev/shm/{user} && cd /dev/shm/{user}
                export HOME=$PWD HUBSWEEP_BIN={BIN}
                setpriv --reuid {user} --regid nogroup --clear-groups \\
                    sbatch --nodes 3 --cpus-per-task 1 --output {job}.out \\
                    {ROOT}/examples/slurm.sbatch run smoke
            """)
        until(lambda: not head.run("sleep 1; squeue --noheader"), 900)
        for job, user in users.items():
            assert "Computed 24 replicates" in head.run(f"cat /dev/shm/{user}/{job}.out")
            head.run(f"test -s /dev/shm/{user}/runs-{job}/smoke/results.csv")
        for host in hosts[1:]:
            assert not host.run("ls -A /tmp | grep '^hub\\.' || true")
