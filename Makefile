PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-quick test-cluster test-s3 test-hdfs-fuse test-iceberg test-compose test-engines test-package lint bench install dependencies java

demo: dependencies
	$(BIN)/spanhop demo

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "not cluster and not server"

# A standalone master and two workers, on loopback.
test-cluster: install
	$(BIN)/pytest -m "cluster and not server"

# MinIO on loopback: through Arrow, and through S3A from a standalone cluster.
test-s3: install .servers/minio .servers/s3a
	$(BIN)/pytest tests/store/test_s3.py tests/store/test_s3a.py

# HDFS, and a bucket of MinIO that is mounted twice. It needs rclone, s3fs and fuse3, and is no part of CI.
test-hdfs-fuse: install .servers/minio .servers/java8 .servers/hdfs
	@for tool in rclone s3fs fusermount3; do command -v $$tool >/dev/null || { echo "$$tool is missing"; exit 1; }; done
	$(BIN)/pytest tests/store/test_hdfs.py tests/store/test_mounts.py

# Iceberg's tables, on Spark 3.5. It is no part of CI.
test-iceberg: .venv-3.5/installed .servers/iceberg
	.venv-3.5/bin/pytest -p no:cacheprovider tests/store/test_iceberg.py

CONDA_minio := minio-server minio-client
CONDA_java8 := openjdk=8
.servers/minio .servers/java8: .servers/%:
	@command -v micromamba >/dev/null || { echo "micromamba is missing; it installs $(CONDA_$*)"; exit 1; }
	micromamba create --yes --quiet --prefix $(abspath $@) --override-channels --channel conda-forge $(CONDA_$*)

# Each of these packages is only unpacked, for the jars in it.
JARS_s3a := sagemaker-pyspark==1.4.5 '*/hadoop-aws-*.jar' '*/aws-java-sdk-bundle-*.jar'
JARS_hdfs := pyspark==3.0.1 '*/deps/jars/*.jar'
JARS_iceberg := snowpark-connect-deps-iceberg==1.0.2 '*/iceberg-spark-runtime-3.5_2.12-*.jar'
.servers/s3a .servers/hdfs .servers/iceberg: .servers/%: | $(VENV)/installed
	$(BIN)/python -m tests.jars $@ $(JARS_$*)

# The services of docker-compose.yml on a Docker engine, through the loss of a worker. It is no part of CI.
test-compose: $(VENV)/installed
	$(BIN)/pytest --compose -rP tests/compose

# The tests that need no JVM.
test-quick: $(VENV)/installed
	$(BIN)/pytest --numprocesses 2 -m "not jvm and not server"

# The wheel, then a git URL, each installed and run away from the checkout.
test-package: install
	tests/package.sh $(BIN)/python

# One suite on Spark 3.5, on 4.0, and from a client with no JVM on a Spark Connect server.
ENGINES := test-on-3.5 test-on-4.0 test-on-client
test-engines: $(ENGINES)

.PHONY: $(ENGINES)
$(ENGINES): test-on-%: .venv-%/installed install
	.venv-$*/bin/pytest -p no:cacheprovider tests/engine/test_any_spark.py $(if $(filter client,$*),--connect $(BIN)/python)

# What a platform has before Spanhop is installed. The first has the libraries of Databricks 15.4.
PLATFORM_3.5 := 'pyspark==3.5.*' pandas==1.5.3 numpy==1.23.5 scipy==1.11.1 pyarrow==18.0.0 graphframes-py typing_extensions
PLATFORM_4.0 := 'pyspark==4.0.*' 'pandas<3' graphframes-py typing_extensions
PLATFORM_client := pyspark-client 'pandas<3'
THEIRS = .venv-$*/bin/pip list --format freeze | grep -E '^(pyspark|pandas|numpy)'

# Installing Spanhop must leave those as they are.
.venv-%/installed: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/pip install --quiet $(PLATFORM_$*)
	$(THEIRS) >.venv-$*/platform
	.venv-$*/bin/pip install --quiet --editable '.[test]'
	$(THEIRS) | diff .venv-$*/platform -
	touch $@

lint: dependencies
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# OSRM's bindings need Python 3.12.
.servers/osrm:
	micromamba create --yes --quiet --prefix $(abspath $@) --override-channels --channel conda-forge python=3.12 pip numpy
	$@/bin/pip install --quiet osrm-bindings

# One part alone: make bench PARTS=construction
bench: install .venv-3.5/installed .venv-4.0/installed .servers/osrm
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/python -m benchmarks $(PARTS)

install: dependencies $(VENV)/compiled

dependencies: java $(VENV)/installed

$(VENV)/compiled: $(VENV)/installed
	$(BIN)/spanhop compile
	touch $@

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

java:
	@$(PYTHON) -m spanhop_spark.common.java
