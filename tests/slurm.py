"""A real Slurm on the hosts of `tests.hosts`, with all its files in each host's own memory."""

import secrets

from tests.hosts import ADDRESSES
from tests.processes import tool, until

_FOLDER = "/dev/shm/slurm"
_CONFIGURATION = f"""
ClusterName=test
SlurmctldHost=head
SlurmUser=root
AuthInfo=socket={_FOLDER}/munge,cred_expire=10
StateSaveLocation={_FOLDER}/state
SlurmdSpoolDir={_FOLDER}/spool
SlurmctldPidFile={_FOLDER}/slurmctld.pid
SlurmdPidFile={_FOLDER}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
NodeName={",".join(ADDRESSES)} CPUs=2 RealMemory=8192
PartitionName=all Nodes=ALL Default=YES
"""


def start_slurm(hosts):
    """The first host is the controller, and all are nodes."""
    munged, slurmctld, slurmd = (tool(name) for name in ("munged", "slurmctld", "slurmd"))
    key = secrets.token_hex(32)
    for host in hosts:
        host.env["SLURM_CONF"] = f"{_FOLDER}/slurm.conf"
        host.run(f"""
            mkdir -p {_FOLDER}/state {_FOLDER}/spool && cd {_FOLDER}
            echo '{_CONFIGURATION}' > slurm.conf
            echo {key} > key && chmod 600 key
            {munged} --force --socket $PWD/munge --key-file $PWD/key \\
                --pid-file $PWD/munge.pid --seed-file $PWD/seed --log-file $PWD/munge.log
        """)
    head = hosts[0]
    head.start(f"{slurmctld} -D")
    for host in hosts:
        host.start(f"{slurmd} -D")
    until(lambda: head.run("sinfo --noheader --format '%t %D' || true") == f"idle {len(hosts)}\n")
