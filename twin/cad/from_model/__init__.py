"""Describing a compiled MuJoCo model, for importing it or for writing it as URDF."""

from .describe import describe_model

__all__ = ["describe_model"]
