"""The HTML page. It reads only the sweeps' folders, and imports no numerical library.

folders.py opens each sweep's folder. tables.py, claims.py and sweep_settings.py prepare what it holds for reading, and
page.py fills in the templates.
"""
