"""EDOM's summary, and the tests of its paper's claims."""
