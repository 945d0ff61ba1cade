"""Mounting an arm on a vehicle: joining their folders, trimming, and judging the load."""
