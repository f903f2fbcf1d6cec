"""``spark-submit jobs/roads.py MAP FILE ...`` takes the arguments of ``spanhop roads``."""

import sys

from spanhop_spark.cli import main

sys.exit(main(["roads", *sys.argv[1:]]))
