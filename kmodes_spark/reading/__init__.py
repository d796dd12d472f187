"""Files and catalog tables as a DataFrame. The rest of the package knows nothing about file formats."""

from kmodes_spark.reading.failures import explain_failure
from kmodes_spark.reading.opening import open_source
from kmodes_spark.reading.source import Loaded, Source

__all__ = ["Loaded", "Source", "explain_failure", "open_source"]
