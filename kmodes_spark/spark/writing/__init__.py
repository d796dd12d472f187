"""Writing labelled rows with Spark."""
