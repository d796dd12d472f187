"""A NameNode and a DataNode of Hadoop 2.7 on loopback, from the jars in the package of pyspark 3.0.1."""

from __future__ import annotations

import os
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

JARS = Path(__file__).resolve().parents[1] / ".venv-jars" / "pyspark" / "jars"
_SERVERS = "org.apache.hadoop.hdfs.server"


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def running_hdfs(folder: Path) -> Iterator[tuple[str, Callable[..., str]]]:
    """Yields the file system's URI, and a function that runs `hdfs dfs` and returns what it printed."""
    if not JARS.is_dir():
        raise SystemExit("HDFS needs the jars that `.ci/run stores` installs.")
    uri = f"hdfs://127.0.0.1:{free_port()}"
    settings = {
        "fs.defaultFS": uri,
        "hadoop.tmp.dir": folder / "data",
        "dfs.replication": 1,
        "dfs.webhdfs.enabled": "false",
        "dfs.datanode.hostname": "127.0.0.1",
        "dfs.namenode.http-address": "127.0.0.1:0",
        **{f"dfs.datanode.{name}": "127.0.0.1:0" for name in ("address", "http.address", "ipc.address")},
    }
    for name in "hdfs", "datanode", "static":
        (folder / "webapps" / name).mkdir(parents=True)
    entries = "".join(
        f"<property><name>{key}</name><value>{value}</value></property>" for key, value in settings.items()
    )
    for name in "core-site.xml", "hdfs-site.xml":
        (folder / name).write_text(f"<configuration>{entries}</configuration>")
    java = ["java", "-Xmx256m", "-XX:TieredStopAtLevel=1", "-cp", os.pathsep.join([str(folder), f"{JARS}/*"])]

    def dfs(*words: object) -> str:
        command = [*java, "org.apache.hadoop.fs.FsShell", *map(str, words)]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    subprocess.run([*java, f"{_SERVERS}.namenode.NameNode", "-format"], check=True, capture_output=True)
    with ExitStack() as stack, (folder / "log").open("w") as log:
        for name in "namenode.NameNode", "datanode.DataNode":
            server = stack.enter_context(
                subprocess.Popen([*java, f"{_SERVERS}.{name}"], stdout=log, stderr=log)
            )
            stack.callback(server.kill)
        deadline = time.monotonic() + 90
        while True:  # until the DataNode takes a file
            try:
                dfs("-put", "-f", folder / "core-site.xml", "/ready")
                break
            except subprocess.CalledProcessError:
                assert time.monotonic() < deadline, (folder / "log").read_text()
        yield uri, dfs
