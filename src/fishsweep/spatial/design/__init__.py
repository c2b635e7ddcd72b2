"""Networks of reserves that meet a target for the most value. docs/guides/network-design.md gives the method."""
