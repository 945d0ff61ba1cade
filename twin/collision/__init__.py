"""Distances between a robot's links, at a pose and along a motion."""
