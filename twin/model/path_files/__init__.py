"""Readers of the files that hold joint paths. Each gives `Waypoints`."""
