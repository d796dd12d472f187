"""Publishing an output folder safely."""
