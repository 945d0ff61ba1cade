"""Checks of the physics against sources that share no code with it."""
