"""Errors put into the force models, one term at a time, to see whether `validate` notices."""
