"""One module a source format, each of which gives a `Description`."""
