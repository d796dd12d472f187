"""The commands: options in, a summary and an output folder out."""
