"""Starting a Spark session, and finding out what kind it is. Spark is imported only when it is needed."""

from spanhop_spark.engine.session._context import (
    as_graphframe,
    context_of,
    is_connect,
    is_local,
    runs_locally,
    shares_our_python,
    suitable_python,
)
from spanhop_spark.engine.session._session import (
    callers_session,
    require_pandas,
    running_session,
    spark_session,
)
