"""The compiled code that runs rings of spawning sites through the years."""
