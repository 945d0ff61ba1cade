"""Reading SDFormat, Gazebo's description of models and worlds."""

from .files import model_file
from .robot import read_sdf

__all__ = ["model_file", "read_sdf"]
