"""The HTML page. It reads only the sweeps' folders, and imports no numerical library.

folders.py opens each sweep's folder. tables.py and claims.py prepare what it holds for reading, and page.py fills in
the templates.
"""
