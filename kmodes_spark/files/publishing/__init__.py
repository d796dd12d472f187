"""Safe publishing of an output folder. docs/publishing.md describes the life cycle."""
