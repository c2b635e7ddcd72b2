"""What fishsweep prints in a terminal."""
