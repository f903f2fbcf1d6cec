"""``spark-submit jobs/centrality.py INDEX OUTPUT ...`` takes the arguments of ``spanhop centrality``."""

import sys

from spanhop_spark.cli import main

sys.exit(main(["centrality", *sys.argv[1:]]))
