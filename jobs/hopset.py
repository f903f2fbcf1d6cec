"""``spark-submit jobs/hopset.py INPUT HOPSET ...`` takes the arguments of ``spanhop hopset``."""

import sys

from spanhop_spark.cli import main

sys.exit(main(["hopset", *sys.argv[1:]]))
