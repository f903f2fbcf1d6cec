"""``spark-submit jobs/sssp.py INPUT OUTPUT ...`` takes the arguments of ``spanhop sssp``."""

import sys

from spanhop_spark.cli import main

sys.exit(main(["sssp", *sys.argv[1:]]))
