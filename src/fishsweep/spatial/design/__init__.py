"""Networks of reserves that meet a target for the most value. docs/models/edom-design.md gives the method."""
