"""Files and catalog tables as a DataFrame. The rest of the package knows nothing about file formats."""

from kmodes_spark.files.source import Loaded, Source
from kmodes_spark.spark.reading.failures import explain_failure
from kmodes_spark.spark.reading.opening import open_source

__all__ = ["Loaded", "Source", "explain_failure", "open_source"]
