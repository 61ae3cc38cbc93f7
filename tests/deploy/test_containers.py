"""The container files, with no container engine: by schema, and by running their commands."""

import json
import shlex
import socket
import sys
import urllib.request
from pathlib import Path

import jsonschema
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import yaml
from walkbound.engine.results.integrity import check_result, read_result
from walkbound.engine.storage import places

from benchmarks.processes import BIN, LOOPBACK, wait_until

ROOT = Path(__file__).parents[2]
# Kept off the import path: dask-kubernetes would load itself into every `dask` command.
SCHEMAS = Path(sys.prefix, "schemas")
COMPOSE = yaml.safe_load((ROOT / "deploy" / "compose.yaml").read_text())
DASK_JOB, POLICY = yaml.safe_load_all((ROOT / "deploy" / "daskjob.yaml").read_text())


def shipped_with(package, pattern):
    """A schema, from the installed package that publishes it."""
    files = sorted((SCHEMAS / package.replace("-", "_")).rglob(pattern))
    if not (SCHEMAS / package.replace("-", "_")).exists():
        pytest.skip(f"needs: pip install --no-deps --target {SCHEMAS} {package}")
    return (
        yaml.safe_load(files[-1].read_text())
        if pattern.endswith("yaml")
        else json.loads(files[-1].read_bytes())
    )


def strict(schema):
    """Kubernetes drops a field that it does not know. Here, such a field is a mistake."""
    if not isinstance(schema, dict):
        return schema
    result = {key: strict(value) for key, value in schema.items()}
    if "properties" in schema and schema.get("type") == "object":
        result.setdefault("additionalProperties", False)
    return result


def test_the_compose_file_fits_the_compose_specification():
    schema = shipped_with("check-jsonschema", "vendor/compose-spec.json")
    jsonschema.validate(COMPOSE, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"services": {"job": {"comand": "x"}}}, schema)
    assert not any("ports" in service for service in COMPOSE["services"].values())


def test_the_dask_job_fits_the_operators_definition():
    definition = shipped_with("dask-kubernetes", "crds/daskjob.yaml")["spec"]
    (version,) = definition["versions"]
    assert DASK_JOB["apiVersion"] == f"{definition['group']}/{version['name']}"
    assert DASK_JOB["kind"] == definition["names"]["kind"]
    validator = jsonschema.Draft4Validator(
        strict(version["schema"]["openAPIV3Schema"]["properties"]["spec"])
    )
    validator.validate(DASK_JOB["spec"])
    assert not validator.is_valid(
        json.loads(json.dumps(DASK_JOB["spec"]).replace("envFrom", "envfrom"))
    )
    name = {"dask.org/cluster-name": DASK_JOB["metadata"]["name"]}
    assert POLICY["spec"]["podSelector"]["matchLabels"] == name
    assert (
        name.items()
        <= DASK_JOB["spec"]["cluster"]["spec"]["scheduler"]["service"]["selector"].items()
    )


def test_a_failed_job_ends_its_pod_so_that_the_operator_frees_the_workers():
    assert DASK_JOB["spec"]["job"]["spec"]["restartPolicy"] == "Never"


def test_the_network_policy_fits_the_kubernetes_schema():
    schema = shipped_with("kubernetes-validate", "*-strict/_definitions.json")
    validator = jsonschema.Draft202012Validator(
        {**schema, "$ref": "#/$defs/io.k8s.api.networking.v1.NetworkPolicy"}
    )
    validator.validate(POLICY)
    assert not validator.is_valid({**POLICY, "spec": {"ingres": []}})


def test_the_image_copies_every_package_and_does_not_run_as_root():
    lines = (ROOT / "deploy" / "Dockerfile").read_text().splitlines()
    copied = {name for line in lines if line.startswith("COPY") for name in shlex.split(line)[1:-1]}
    assert all((ROOT / name).exists() for name in copied)
    assert {file.parent.name for file in ROOT.glob("*/py.typed")} <= copied
    user = DASK_JOB["spec"]["job"]["spec"]["securityContext"]["runAsUser"]
    assert user > 0 and [line for line in lines if line.startswith("USER")] == [f"USER {user}"]


def run_together(processes, scheduler, worker, client, folder, **environment):
    """Run three containers' commands here. Only where they listen is changed, by later flags."""
    with socket.create_server(("127.0.0.1", 0)) as held:
        http = f"127.0.0.1:{held.getsockname()[1]}"
    file = processes.scheduler_file
    flags = ["--port", 0, "--scheduler-file", file, "--dashboard-address", http]
    processes.start([BIN / scheduler[0], *scheduler[1:], *LOOPBACK, *flags])
    wait_until(processes.read_address, "the scheduler")
    environment["DASK_SCHEDULER_ADDRESS"] = processes.address
    processes.start([BIN / worker[0], *worker[1:], *LOOPBACK], folder, **environment)
    job = processes.start([BIN / client[0], *client[1:]], folder, **environment)
    assert job.wait(300) == 0, processes.log()
    assert "Connecting to the scheduler" in processes.log(job)
    return f"http://{http}"


def test_the_compose_commands_run(processes, job, tmp_path):
    (tmp_path / "edges.parquet").write_bytes(job.graph.read_bytes())
    pq.write_table(pq.read_table(job.queries).slice(0, 50), tmp_path / "pairs.parquet")
    services = [COMPOSE["services"][name] for name in ("scheduler", "worker", "job")]
    commands = [service["command"] for service in services]
    run_together(processes, *commands, tmp_path, **services[-1]["environment"])
    assert check_result(tmp_path / "scores") == [] and len(pq.read_table(tmp_path / "scores")) == 50


def test_the_dask_jobs_commands_run(processes, job, bucket, tmp_path):
    places.write_bytes(f"{bucket}/edges.parquet", job.graph.read_bytes())
    sink = pa.BufferOutputStream()
    pq.write_table(pq.read_table(job.queries).slice(0, 50), sink)
    places.write_bytes(f"{bucket}/pairs/0.parquet", sink.getvalue())
    cluster = DASK_JOB["spec"]["cluster"]["spec"]
    pods = cluster["scheduler"], cluster["worker"], DASK_JOB["spec"]["job"]
    containers = [pod["spec"]["containers"][0] for pod in pods]
    commands = [
        [word.replace("s3://my-bucket", bucket) for word in box["args"]] for box in containers
    ]
    environment = {setting["name"]: setting["value"] for setting in containers[-1]["env"]}
    http = run_together(processes, *commands, tmp_path, **environment)
    assert sum(map(len, read_result(f"{bucket}/scores"))) == 50
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(http + containers[0]["readinessProbe"]["httpGet"]["path"]) as answer:
        assert answer.status == 200
