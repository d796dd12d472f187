"""What Spark's catalog says about a table."""

from __future__ import annotations

from dataclasses import dataclass

from pyspark.errors import AnalysisException
from pyspark.sql import SparkSession


@dataclass(frozen=True)
class Description:
    location: str | None
    partitioning: list[str]  # its columns in lower case, or transforms such as days(ts)
    is_view: bool
    is_in_metastore: bool  # files in a folder, with no commits of their own
    is_external: bool
    is_hive: bool  # written by Hive's rules, and not as one of Spark's sources


def describe(spark: SparkSession, name: str) -> Description | None:
    """Describe a table or a view. None if there is none."""
    try:
        rows = spark.sql(f"DESCRIBE TABLE EXTENDED {name}").collect()
    except AnalysisException as error:
        if "TABLE_OR_VIEW_NOT_FOUND" in str(error):
            return None
        raise
    sections: dict[str, dict[str, str]] = {"": {}}
    heading = ""
    for key, value, _ in rows:
        if key.startswith("# ") and not value:
            heading = key.removeprefix("# ")
        elif key and key != "# col_name":
            sections.setdefault(heading, {})[key] = value
    details = sections.get("Detailed Table Information", {})
    partitioning = [*sections.get("Partition Information", {}), *sections.get("Partitioning", {}).values()]
    return Description(
        location=details.get("Location"),
        partitioning=[column.strip("`").lower() for column in partitioning if column],
        is_view=not details or details.get("Type") == "VIEW",
        is_in_metastore="Database" in details,
        is_external=details.get("Type") == "EXTERNAL",
        is_hive=details.get("Provider", "").lower() == "hive",
    )
