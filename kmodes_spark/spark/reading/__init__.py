"""Files and catalog tables as a DataFrame. The rest of the package knows nothing about file formats."""

from kmodes_spark.files.source import Source
from kmodes_spark.spark.reading.failures import explain_failure
from kmodes_spark.spark.reading.in_place import Loaded
from kmodes_spark.spark.reading.opening import open_source, source_paths

__all__ = ["Loaded", "Source", "explain_failure", "open_source", "source_paths"]
