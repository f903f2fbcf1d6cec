# One image for the driver and the workers, so that they agree on Python and on every package.
FROM python:3.12-slim-bookworm

RUN apt-get update \
 && apt-get install -y --no-install-recommends openjdk-17-jre-headless procps \
 && rm -rf /var/lib/apt/lists/*

WORKDIR /opt/spanhop
COPY pyproject.toml README.md ./
COPY spanhop_spark spanhop_spark
RUN pip install --no-cache-dir '.[spark,excel,geo]' && rm -rf build spanhop_spark ./*.egg-info
RUN spanhop compile
COPY conf conf
COPY jobs jobs

# A new volume takes its owner from the folder that it is mounted on.
RUN useradd --create-home --uid 10001 spanhop && install -d -o spanhop /data /secret
USER spanhop
# Whatever else is compiled later, as on another kind of processor, is kept in the volume.
ENV PATH=/opt/spanhop/conf/cluster:$PATH NUMBA_CACHE_DIR=/data/.numba
WORKDIR /data
CMD ["spanhop", "--help"]
