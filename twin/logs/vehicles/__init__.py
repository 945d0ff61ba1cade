"""Logs of a vehicle's pose and thrust: predicting them, and fitting a twin to them."""
