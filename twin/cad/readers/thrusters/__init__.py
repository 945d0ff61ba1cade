"""Reading the thrusters that Gazebo's, UUV Simulator's and VRX's plugins describe."""

from .plugins import read_thrusters

__all__ = ["read_thrusters"]
