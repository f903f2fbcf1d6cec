import sys

from spanhop_spark.cli import main

sys.exit(main())
