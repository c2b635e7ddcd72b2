"""What the jobs of a run do: simulate, collect, summarise and draw."""
