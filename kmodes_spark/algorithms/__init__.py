"""The algorithms, each written once against the engine interface. Nothing here knows Spark."""
