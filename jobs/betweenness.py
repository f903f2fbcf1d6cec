"""``spark-submit jobs/betweenness.py INDEX OUTPUT ...`` takes the arguments of ``spanhop betweenness``."""

import sys

from spanhop_spark.cli import main

sys.exit(main(["betweenness", *sys.argv[1:]]))
