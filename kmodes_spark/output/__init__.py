"""Writing the labelled rows, and publishing an output folder safely."""
