"""``spark-submit jobs/verify.py INPUT INDEX ...`` takes the arguments of ``spanhop verify``."""

import sys

from spanhop_spark.cli import main

sys.exit(main(["verify", *sys.argv[1:]]))
