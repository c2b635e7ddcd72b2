"""Users' tables, from CSV, TSV and xlsx files."""
