"""Writing labelled rows with pyarrow, as Spark would write them."""
