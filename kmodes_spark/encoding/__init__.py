"""From the values that users bring to codes, and back."""
