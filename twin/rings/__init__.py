"""A gantry that lays rope round the cleats of two rings."""
