"""``spark-submit jobs/apsp.py INDEX OUTPUT ...`` takes the arguments of ``spanhop apsp``."""

import sys

from spanhop_spark.cli import main

sys.exit(main(["apsp", *sys.argv[1:]]))
