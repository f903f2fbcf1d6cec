"""``spark-submit jobs/demo.py [INDEX] ...`` takes the arguments of ``spanhop demo``."""

import sys

from spanhop_spark.cli import main

sys.exit(main(["demo", *sys.argv[1:]]))
