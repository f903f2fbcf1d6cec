"""``spark-submit jobs/build.py INPUT INDEX ...`` takes the arguments of ``spanhop build``."""

import sys

from spanhop_spark.cli import main

sys.exit(main(["build", *sys.argv[1:]]))
