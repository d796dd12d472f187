"""Everything that runs on Spark: the engine, and rows into and out of DataFrames."""
