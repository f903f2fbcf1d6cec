"""The folders of real Iceberg tables, in a session that has their data source."""

import pytest

import spanhop_spark as sh
from spanhop_spark.engine.session import spark_session
from tests.servers import installed

pytestmark = [pytest.mark.server, pytest.mark.jvm]


@pytest.fixture(scope="module")
def with_iceberg(tmp_path_factory):
    """A session with one table in a catalog that is a database, and one in a catalog that is a folder."""
    if not pytest.importorskip("pyspark").__version__.startswith("3.5."):
        pytest.skip("Iceberg's jar is for Spark 3.5")
    folder, (jar,) = tmp_path_factory.mktemp("tables"), installed("iceberg").iterdir()
    catalogs = {
        "listed": "org.apache.iceberg.spark.SparkCatalog",
        "listed.type": "jdbc",
        "listed.uri": "jdbc:derby:memory:catalog;create=true",
        "listed.warehouse": folder / "listed",
        "plain": "org.apache.iceberg.spark.SparkCatalog",
        "plain.type": "hadoop",
        "plain.warehouse": folder / "plain",
    }
    settings = {f"spark.sql.catalog.{name}": str(value) for name, value in catalogs.items()}
    settings["spark.driver.extraClassPath"] = str(jar)
    settings["spark.driver.extraJavaOptions"] = f"-Dderby.system.home={folder}"
    with spark_session("local[2]", settings) as session:
        for catalog in ("listed", "plain"):
            rows = "select * from values (1, 2), (2, 3) as rows(src, dst)"
            session.sql(f"create table {catalog}.db.edges using iceberg as {rows}")
            session.sql(f"delete from {catalog}.db.edges where src = 2")
        yield session, folder


def test_the_folder_of_a_table_in_a_catalog_asks_for_the_tables_name(with_iceberg):
    session, folder = with_iceberg
    with pytest.raises(sh.InputError, match=r"name the table.*spark\.table"):
        sh.spanner(folder / "listed/db/edges")
    assert sh.spanner(session.table("listed.db.edges")).manifest["input_edges"] == 1


def test_the_folder_of_a_table_that_needs_no_catalog_is_read_without_its_deleted_rows(with_iceberg):
    assert sh.spanner(with_iceberg[1] / "plain/db/edges").manifest["input_edges"] == 1
