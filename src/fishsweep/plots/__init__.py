"""The theme, and drawing that fits any cube."""
