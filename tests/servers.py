"""Real storage on loopback: MinIO, mounts of its buckets, and HDFS. The Makefile installs them.

``python -m tests.servers`` starts MinIO and a standalone Spark cluster, and opens a shell that uses both.
"""

import json
import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
import urllib.request
import uuid
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

from tests.processes import QUICK_JVM, ROOT, TOOLS, Standalone, free_port, kill

KEY, SECRET = "made-up-key", "made/up+secret/0123"


def installed(name):
    if not (folder := ROOT / ".servers" / name).is_dir():
        pytest.skip(f"this needs: make .servers/{name}")
    return folder


@contextmanager
def running(command, log, is_ready, **environment):
    with open(log, "w") as output:
        words = [str(word) for word in command]
        process = subprocess.Popen(words, env=os.environ | environment, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + 120
        while not is_ready():
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield process
    finally:
        kill(process)
        process.wait()


def _listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


class Minio:
    def __init__(self, folder):
        self._folder, self._programs = folder, installed("minio") / "bin"
        self.address = f"127.0.0.1:{free_port()}"
        self.url = f"http://{self.address}"
        self.environment = {
            "AWS_ENDPOINT_URL": self.url,
            "AWS_ACCESS_KEY_ID": KEY,
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }

    @contextmanager
    def up(self):
        command = [self._programs / "minio", "server", self._folder / "objects", "--address", self.address]
        command += ["--console-address", f"127.0.0.1:{free_port()}", "--certs-dir", self._folder / "certs"]
        settings = dict.fromkeys(("MINIO_UPDATE", "MINIO_BROWSER", "MINIO_CALLHOME_ENABLE"), "off")
        settings |= {"MINIO_ROOT_USER": KEY, "MINIO_ROOT_PASSWORD": SECRET}
        log = self._folder / "minio.log"
        with running(command, log, self._is_ready, MINIO_PROMETHEUS_AUTH_TYPE="public", **settings):
            self._client("alias", "set", "store", self.url, KEY, SECRET)
            yield self

    def _get(self, path):
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(self.url + path) as reply:
            return reply.read().decode()

    def _is_ready(self):
        with suppress(OSError):
            return self._get("/minio/health/cluster") == ""
        return False

    def _client(self, *words):
        command = [self._programs / "mc", "--config-dir", self._folder / "mc", *words]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    def new_bucket(self, name=None):
        self._client("mb", f"store/{(name := name or f'bucket-{uuid.uuid4().hex[:8]}')}")
        return name

    def keys(self, bucket):
        """The keys of the bucket's objects, but for those that mark folders."""
        lines = self._client("ls", "--recursive", "--json", f"store/{bucket}").splitlines()
        return [key for line in lines if not (key := json.loads(line)["key"]).endswith("/")]

    def login_for(self, bucket, prefix, actions):
        """A new user's ``key:secret``, which allows the actions and listing below the prefix alone."""
        user, arn = uuid.uuid4().hex[:12], f"arn:aws:s3:::{bucket}"
        below = {"StringLike": {"s3:prefix": [f"{prefix}/*"]}}
        statements = [
            {"Effect": "Allow", "Action": actions, "Resource": [f"{arn}/{prefix}/*"]},
            {"Effect": "Allow", "Action": ["s3:ListBucket"], "Resource": [arn], "Condition": below},
        ]
        policy = self._folder / f"{user}.json"
        policy.write_text(json.dumps({"Version": "2012-10-17", "Statement": statements}))
        self._client("admin", "user", "add", "store", user, secret := uuid.uuid4().hex)
        self._client("admin", "policy", "create", "store", user, policy)
        self._client("admin", "policy", "attach", "store", user, "--user", user)
        return f"{user}:{secret}"

    def bytes_sent(self):
        """All that clients have downloaded so far."""
        metrics = self._get("/minio/metrics/v3/api/requests")
        return sum(map(float, re.findall(r"(?m)^minio_api_requests_traffic_sent_bytes\S* (\S+)", metrics)))

    def spark_settings(self):
        """S3A takes its keys from the environment. This old version of it knows no units of time."""
        s3a = {"endpoint": self.url, "path.style.access": "true", "connection.ssl.enabled": "false"}
        s3a |= {"threads.keepalivetime": 60, "multipart.purge.age": 86400}
        s3a |= {"connection.establish.timeout": 30000, "connection.timeout": 200000}
        s3a |= {"aws.credentials.provider": "com.amazonaws.auth.EnvironmentVariableCredentialsProvider"}
        settings = {f"spark.hadoop.fs.s3a.{name}": value for name, value in s3a.items()}
        jars = f"{installed('s3a')}/*"
        return settings | {f"spark.{role}.extraClassPath": jars for role in ("driver", "executor")}

    @contextmanager
    def mounted(self, bucket, point, program, *flags):
        if not (shutil.which(program) and shutil.which("fusermount3") and os.access("/dev/fuse", os.W_OK)):
            pytest.skip(f"this needs {program}, fuse3 and /dev/fuse")
        point.mkdir()
        if program == "rclone":
            command = ["rclone", "mount", f":s3:{bucket}", point, "--s3-endpoint", self.url, "--s3-env-auth"]
            command += ["--s3-provider", "Minio", "--config", "", "--cache-dir", f"{point}-cache"]
        else:
            command = ["s3fs", bucket, point, "-f", "-o", f"url={self.url},use_path_request_style"]
        keys = {"AWSACCESSKEYID": KEY, "AWSSECRETACCESSKEY": SECRET, "AWS_CA_BUNDLE": ""}
        log = point.with_suffix(".log")
        with running([*command, *flags], log, point.is_mount, **self.environment | keys):
            try:
                yield point
            finally:
                subprocess.run(["fusermount3", "-uz", point], check=True)


@contextmanager
def cluster_on(minio, folder):
    """A standalone cluster, and the environment in which a plain ``spark-submit`` uses it and MinIO."""
    settings = minio.spark_settings()
    cluster = Standalone(folder)
    cluster.environment |= minio.environment
    with cluster.up():
        settings |= {"spark.master": f"spark://127.0.0.1:{cluster.port}", "spark.driver.host": "127.0.0.1"}
        settings["spark.authenticate.secret"] = (folder / "secret").read_text().strip()
        conf = shutil.copytree(ROOT / "conf/cluster", folder / "conf")
        with open(conf / "spark-defaults.conf", "a") as defaults:
            defaults.writelines(f"{name} {value}\n" for name, value in settings.items())
        yield {name: str(value) for name, value in (cluster.environment | {"SPARK_CONF_DIR": conf}).items()}


@contextmanager
def hdfs(folder):
    """A name node and a data node, with permissions and access control lists. This gives their URI."""
    java, jars, port = installed("java8") / "bin/java", installed("hdfs"), free_port()
    settings = {
        "fs.defaultFS": f"hdfs://127.0.0.1:{port}",
        "hadoop.tmp.dir": folder / "data",
        "dfs.replication": 1,
        "dfs.namenode.acls.enabled": "true",
        "dfs.webhdfs.enabled": "false",
        "dfs.datanode.hostname": "127.0.0.1",
    }
    for name in (
        "namenode.http-address",
        "datanode.address",
        "datanode.http.address",
        "datanode.ipc.address",
    ):
        settings[f"dfs.{name}"] = f"127.0.0.1:{free_port()}"
    entries = (
        f"<property><name>{name}</name><value>{settings[name]}</value></property>" for name in settings
    )
    (folder / "hdfs-site.xml").write_text(f"<configuration>{''.join(entries)}</configuration>")
    shutil.copy(folder / "hdfs-site.xml", folder / "core-site.xml")
    for name in ("hdfs", "datanode", "static"):
        (folder / "webapps" / name).mkdir(parents=True)
    run = [java, QUICK_JVM, "-Xmx512m", "-cp", f"{folder}:{jars}/*"]
    name_node = [*run, "org.apache.hadoop.hdfs.server.namenode.NameNode"]
    data_node = [*run, "org.apache.hadoop.hdfs.server.datanode.DataNode"]

    def takes_a_file():
        put = [*run, "org.apache.hadoop.fs.FsShell", "-put", "-f", folder / "core-site.xml", "/ready"]
        return subprocess.run(put, capture_output=True).returncode == 0

    subprocess.run([*name_node, "-format"], check=True, capture_output=True)
    with (
        running(name_node, folder / "name.log", lambda: _listens(port)),
        running(data_node, folder / "data.log", takes_a_file),
    ):
        yield settings["fs.defaultFS"]


def _shell():
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="spanhop-")))
        minio = stack.enter_context(Minio(folder).up())
        minio.new_bucket("bucket")
        environment = stack.enter_context(cluster_on(minio, folder))
        environment |= {"PATH": f"{TOOLS}:{os.environ['PATH']}", "SPARK_LOCAL_IP": "127.0.0.1"}
        environment["SPANHOP_CACHE_DIR"] = str(folder / "cache")
        print("spark-submit now runs on the cluster, and s3a://bucket is on MinIO. Exit to stop both.")
        subprocess.run(["bash", "--norc"], env=os.environ | environment)


if __name__ == "__main__":
    _shell()
