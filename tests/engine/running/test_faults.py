"""The real command, with something killed in mid-job. Its result must equal an undisturbed one."""

import signal

import pytest
from walkbound.engine.results.integrity import check_result

from benchmarks.processes import count_parts, kill, wait_until


def stamps(folder):
    return {part.name: part.stat().st_mtime_ns for part in folder.glob("part-*.parquet")}


def test_a_killed_worker_and_a_late_one(job, processes, tmp_path):
    out = tmp_path / "out"
    processes.start_scheduler()
    doomed, survivor = processes.start_worker(), processes.start_worker()
    processes.wait_for_workers(2)
    client = job.catch(processes, out, "--scheduler", processes.address)
    kill(doomed)
    reached = count_parts(out) + 8
    wait_until(lambda: count_parts(out) >= reached, "the survivor's parts")

    survivor.send_signal(signal.SIGSTOP)  # or it would finish before the late one has started
    processes.start_worker(WALKBOUND_CACHE_DIR=tmp_path / "late")
    processes.wait_for_workers(2)
    survivor.send_signal(signal.SIGCONT)
    job.check(processes, client, out)
    assert list((tmp_path / "late").glob("*.bin")) and check_result(out) == []


def test_every_worker_is_replaced(job, processes, tmp_path):
    out = tmp_path / "out"
    processes.start_scheduler()
    workers = [processes.start_worker(), processes.start_worker()]
    client = job.catch(processes, out, "--scheduler", processes.scheduler_file)
    for worker in workers:
        kill(worker)
    said = processes.log(client).count("has no workers")
    wait_until(lambda: processes.log(client).count("has no workers") > said, "the notice")
    processes.start_worker(WALKBOUND_CACHE_DIR=tmp_path / "another host")
    job.check(processes, client, out)


def test_a_killed_scheduler_is_named_and_the_job_resumes_elsewhere(job, processes, tmp_path):
    out = tmp_path / "out"
    processes.start_scheduler()
    processes.start_worker()
    client = job.catch(processes, out, "--scheduler", processes.address)
    kill(processes.scheduler)
    assert client.wait(25) == 1
    said = processes.log(client)
    assert f"Lost the connection to the scheduler at {processes.address}" in said
    assert "Traceback" not in said and "distributed." not in said

    finished = stamps(out)
    job.check(processes, job.start(processes, out), out)
    assert finished.items() <= stamps(out).items()


def test_a_killed_client_resumes_on_the_same_cluster(job, processes, tmp_path):
    out = tmp_path / "out"
    processes.start_scheduler()
    processes.start_worker()
    kill(job.catch(processes, out, "--scheduler", processes.address))
    finished = stamps(out)
    again = job.start(processes, out, DASK_SCHEDULER_ADDRESS=processes.address)
    job.check(processes, again, out)
    assert finished.items() <= stamps(out).items()
    assert "Connecting to the scheduler" in processes.log(again)


@pytest.mark.parametrize(
    ("stop", "status", "name"),
    [(signal.SIGINT, 130, "out"), (signal.SIGKILL, -9, "out"), (signal.SIGKILL, -9, "out.parquet")],
)
def test_a_stopped_command_resumes(job, processes, tmp_path, stop, status, name):
    out = tmp_path / name
    folder = tmp_path / ".out.parquet.walkbound" if out.suffix else out
    client = job.catch(processes, out, folder=folder)
    client.send_signal(stop)
    assert client.wait(20) == status and "Traceback" not in processes.log(client)
    assert not out.is_file() and not (out / "_SUCCESS").exists()
    finished = count_parts(folder)
    again = job.start(processes, out)
    job.check(processes, again, out)
    assert f"Resuming: {finished} of {job.PARTITIONS}" in processes.log(again)
    assert not list(tmp_path.glob(".*")) and not list(tmp_path.glob("out/.*"))


def test_a_second_command_cannot_take_a_running_jobs_output(job, processes, tmp_path):
    out = tmp_path / "out"
    first = job.catch(processes, out)
    first.send_signal(signal.SIGSTOP)
    second = job.start(processes, out, "--rtol", 0.01, "--overwrite")
    assert second.wait(60) == 2 and "being written by another" in processes.log(second)
    first.send_signal(signal.SIGCONT)
    job.check(processes, first, out)
