"""The compiled code that runs the halo model: its yearly map, and where that leads in the long run."""
