"""The HTML page. It reads only the sweeps' folders, and imports no numerical library."""
