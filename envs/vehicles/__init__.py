"""The tasks of a tethered underwater vehicle."""
