"""Real SLURM and a real external scheduler, on loopback."""

import os
import re
import shutil
import signal
import socket
import stat
import subprocess
import sys
import tempfile

import pytest
from distributed import Client, Security

from support import ROOT, Project, experiment, gated_study, running, same_traces, wait_until

SLURM = {"kind": "slurm", "memory": "1GB", "walltime": "00:10:00", "max_jobs": 2, "host": "127.0.0.2"}


def free_port_pair():
    while True:
        with socket.create_server(("127.0.0.1", 0)) as first, socket.socket() as second:
            port = first.getsockname()[1]
            if second.connect_ex(("127.0.0.1", port + 1)):
                return port


@pytest.fixture(scope="module")
def slurm_conf():
    search = f"{os.environ['PATH']}:/usr/sbin"
    absent = [
        name
        for name in ("slurmctld", "slurmd", "sbatch", "munged", "ss")
        if not shutil.which(name, path=search)
    ]
    if absent or os.geteuid():
        reason = (
            f"real SLURM needs root and slurmctld, slurmd, slurm-client, munge, iproute2; absent: {absent}"
        )
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    script = ROOT / "tests" / "local_slurm.sh"
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:  # short, for the sockets' sake
        subprocess.run(
            [script, "start", folder],
            check=True,
            env=os.environ | {"LOCAL_SLURM_PORT": str(free_port_pair())},
        )
        yield f"{folder}/slurm.conf"
        subprocess.run([script, "stop", folder], check=True)


@pytest.fixture
def slurm(project, slurm_conf):
    project.env["SLURM_CONF"] = slurm_conf
    return lambda *command: subprocess.check_output(command, env=project.env, text=True).split()


def jobs(slurm):
    return slurm("squeue", "-h", "-o", "%i")


def test_slurm_jobs_are_replaced_private_and_gone_at_the_end(project, slurm):
    project.output = project.folder / "it's 100% $HOME"
    gated_study(project, seeds=4, cluster=SLURM, output=project.output.name)
    run = project.start_snakemake("datasets")
    wait_until(lambda: len(running(project)) == 2)
    cancelled, expiring = jobs(slurm)

    keys = list(project.output.rglob("*.pem"))
    assert {stat.S_IMODE(path.stat().st_mode) for path in keys} == {0o600}
    # 127.0.0.2 stands for the cluster's network: it has the three TLS ports, and no HTTP port.
    assert [address.ip for address in project.listening() if address.ip != "127.0.0.1"] == ["127.0.0.2"] * 3
    address = re.search(
        r"tls://127.0.0.2:\d+", " ".join(slurm("scontrol", "write", "batch_script", cancelled, "-"))
    )[0]
    for target, security in ((address, Security.temporary()), (address.replace("tls", "tcp"), None)):
        with pytest.raises(OSError):
            Client(target, security=security, timeout=2)
    ca, cert, key = (str(keys[0].with_name(f"{name}.pem")) for name in ("ca_file", "cert", "key"))
    with Client(
        address, security=Security(tls_ca_file=ca, tls_client_cert=cert, tls_client_key=key)
    ) as client:
        assert len(client.nthreads()) == 2

    slurm("scancel", cancelled)
    slurm("scontrol", "update", f"JobId={expiring}", "EndTime=now+2")  # its walltime runs out
    wait_until(lambda: len(current := jobs(slurm)) == 2 and not {cancelled, expiring} & set(current), 150)
    (project.folder / "hold").unlink()
    project.finish(run)
    wait_until(lambda: not jobs(slurm), 30)
    assert not list(project.output.rglob("*.pem"))

    on_slurm = project.dataset()
    gated_study(project, seeds=4, hold_from=9)
    project.output = project.folder / "results"
    project.executed()
    assert same_traces(on_slurm, project.dataset())


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_run_leaves_no_job(project, slurm, number, status):
    gated_study(project, seeds=1, cluster=SLURM)
    run = project.start_snakemake()
    wait_until(lambda: running(project))
    assert len(jobs(slurm)) == 1  # no more jobs than cells
    os.killpg(run.pid, number)
    project.finish(run, status)
    wait_until(lambda: not jobs(slurm) and not project.processes(), 30)


def test_a_cell_that_outlasts_every_job_ends_as_an_error(project, slurm):
    gated_study(project, seeds=1, cluster=SLURM)
    run, workers = project.start_snakemake("datasets"), set()

    def newcomers():
        return {worker for *_, worker in running(project)} - workers

    for _ in range(4):
        workers.update(wait_until(newcomers))
        slurm("scancel", *jobs(slurm))
    assert "longer walltime" in project.finish(run, 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"queue": "nowhere"}, "SLURM rejected the job.*nowhere"),
        ({"prologue": "echo no such module; exit 1"}, "never connected.*no such module"),
        ({"prologue": "sleep 500", "wait_seconds": 2}, "never connected"),
    ],
)
def test_jobs_that_cannot_work_are_explained(project, slurm, settings, message):
    project.study({"demo": experiment()}, cluster=SLURM | settings)
    log = project.snakemake("datasets", status=1)
    assert re.search(message, log, re.S)
    assert "Traceback" not in log
    wait_until(lambda: not jobs(slurm), 30)


def test_an_external_scheduler_is_used_left_running_and_checked(project, tmp_path):
    servers, port = Project(tmp_path / "servers"), free_port_pair()
    source, address = servers.own_checkout(), f"tcp://127.0.0.1:{port}"
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    project.study({"demo": experiment()}, cluster={"kind": "external", "address": address, "wait_seconds": 1})
    assert "cannot reach the Dask scheduler" in project.snakemake("datasets", status=1)
    try:
        scheduler = servers.start(
            sys.executable, "-m", "distributed.cli.dask_scheduler", "--port", str(port), *private
        )
        servers.start(
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--no-nanny",
            "--nthreads",
            "1",
            *private,
        )
        with Client(address, timeout=60) as client:
            client.wait_for_workers(1, timeout=60)
            project.edit("study.yaml", "wait_seconds: 1", "wait_seconds: 60")
            assert project.executed() == 1
            project.edit(source / "solvers/bfgs.py", "0.5 * rho", "0.4 * rho")
            assert project.executed("--config", "force=all", status=1) == 0
            assert "code of the solver 'bfgs' differs" in project.log
            assert len(client.nthreads()) == 1

        project.edit(source / "solvers/bfgs.py", "0.4 * rho", "0.5 * rho")
        gated_study(project, seeds=1, cluster={"kind": "external", "address": address})
        run = project.start_snakemake("datasets")
        wait_until(lambda: running(project))
        scheduler.kill()
        assert "connection to the Dask cluster was lost" in project.finish(run, 1)
    finally:
        for process in servers.processes():
            process.kill()
