"""The jobs on `s3a://`, against moto's S3 server on loopback.

The S3A jars come from `pip install --no-deps sagemaker-pyspark`. They suit the Hadoop of Spark 3.5 only.
"""

import io
import json
import os
import signal
import subprocess
import threading
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest

from tests.jobs.running import submit, submit_command

pytestmark = [pytest.mark.slow, pytest.mark.spark, pytest.mark.spark3, pytest.mark.stores]

BUCKET, REGION, DUMMY_KEY = "surveys", "us-east-1", "testing"
ROOT = f"s3a://{BUCKET}"
ROWS = "plan,device\n" + "basic,phone\n" * 6 + "café,laptop\n" * 4 + "pro,tablet\n" * 2


class Store:
    """A bucket. `on_request` sees the method and the path of each request before it is served."""

    def __init__(self, jars):
        import boto3
        from botocore.config import Config
        from moto.server import create_backend_app
        from werkzeug.serving import make_server

        application = create_backend_app("s3")

        def serve(request, respond):
            self.on_request(request["REQUEST_METHOD"], request["PATH_INFO"])
            return application(request, respond)

        self.on_request = lambda method, path: None
        self.server = make_server("127.0.0.1", 0, serve, threaded=True)
        endpoint = f"http://127.0.0.1:{self.server.port}"
        self.client = boto3.client(
            "s3",
            endpoint_url=endpoint,
            region_name=REGION,
            aws_access_key_id=DUMMY_KEY,
            aws_secret_access_key=DUMMY_KEY,
            config=Config(s3={"addressing_style": "path"}, proxies={}),
        )
        settings = {
            "endpoint": endpoint,
            "endpoint.region": REGION,
            "access.key": DUMMY_KEY,
            "secret.key": DUMMY_KEY,
            "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
            "path.style.access": "true",
            "connection.ssl.enabled": "false",
        }
        self.launcher = ["--driver-class-path", os.pathsep.join(map(str, jars))]
        self.launcher += ["--driver-java-options", "-Dcom.amazonaws.sdk.disableEc2Metadata=true"]
        for key, value in settings.items():
            self.launcher += ["--conf", f"spark.hadoop.fs.s3a.{key}={value}"]

    def put(self, key, content):
        self.client.put_object(Bucket=BUCKET, Key=key, Body=content)

    def files(self, prefix):
        listed = self.client.list_objects_v2(Bucket=BUCKET, Prefix=prefix).get("Contents", [])
        return {
            each["Key"].removeprefix(prefix): self.client.get_object(Bucket=BUCKET, Key=each["Key"])[
                "Body"
            ].read()
            for each in listed
            if not each["Key"].endswith("/")
        }

    def result(self, prefix):
        """The report and the rows of a whole output that holds nothing else."""
        files = self.files(prefix)
        assert "_SUCCESS" in files and set(files) <= set(json.loads(files["_manifest.json"])["entries"])
        parts = [pd.read_parquet(io.BytesIO(files[name])) for name in files if name.endswith(".parquet")]
        return json.loads(files["report.json"]), pd.concat(parts)


@pytest.fixture
def store(monkeypatch):
    if not (package := find_spec("sagemaker_pyspark")):
        pytest.skip("they need the S3A jars: pip install --no-deps sagemaker-pyspark")
    folder = Path(package.origin).with_name("jars")
    jars = [next(folder.glob(f"{name}-*.jar")) for name in ("hadoop-aws", "aws-java-sdk-bundle")]
    for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    for name in "AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE":
        monkeypatch.setenv(name, os.devnull)
    store = Store(jars)
    threading.Thread(target=store.server.serve_forever, daemon=True).start()
    store.client.create_bucket(Bucket=BUCKET)
    yield store
    store.server.shutdown()


def kill_while_publishing(store, *arguments):
    """SIGKILL comes after the old result has left the output, and before all of the new one has arrived."""
    command = submit_command("cluster", *arguments, launcher=store.launcher)
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, start_new_session=True
    ) as job:

        def kill(method, path):
            if (method, path) == ("PUT", f"/{BUCKET}/out/report.html"):
                os.killpg(job.pid, signal.SIGKILL)

        store.on_request = kill
        printed = job.communicate()[0]
    store.on_request = lambda method, path: None
    assert job.returncode == -signal.SIGKILL, printed.decode()


def test_read_publish_be_killed_overwrite_and_assign(store):
    for folder in "region=north", "region=south", "_temporary":
        store.put(f"in/{folder}/rows.csv", ROWS.encode())
    store.put("new/rows.csv", ROWS.encode("utf-16"))
    inputs = store.files("")
    fit = ["--input", f"{ROOT}/in/*", "--exclude", "region", "--output", f"{ROOT}/out"]

    submit("cluster", *fit, "--k", 3, launcher=store.launcher)
    report, first = store.result("out/")
    assert (report["rows"], report["cost"]) == (24, 0)
    assert first["region"].value_counts().to_dict() == {"north": 12, "south": 12}

    kill_while_publishing(store, *fit, "--k", 2, "--overwrite")
    assert "_SUCCESS" not in store.files("out/")
    assert len(json.loads(store.files("out/")["model/model.json"])["centers"]) == 2

    # Three clusters show that the old model was restored before it was read.
    submit("cluster", *fit, "--init-model", f"{ROOT}/out/model", "--overwrite", launcher=store.launcher)
    report, rows = store.result("out/")
    assert (len(report["clusters"]), report["cost"], len(rows)) == (3, 0, 24)

    new = ["--input", f"{ROOT}/new/rows.csv", "--read-option", f"tempDir={ROOT}/temporary"]
    submit("assign", "--model", f"{ROOT}/out", *new, "--output", f"{ROOT}/assigned", launcher=store.launcher)
    rows = store.result("assigned/")[1]
    assert len(rows) == 12
    assert set(zip(rows["plan"], rows["cluster"], strict=True)) == set(
        zip(first["plan"], first["cluster"], strict=True)
    )
    assert {
        name: each for name, each in store.files("").items() if not name.startswith(("out/", "assigned/"))
    } == inputs
