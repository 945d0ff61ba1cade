"""Controllers for Fieldrig's tasks, behind one `predict`."""

from .base import Policy
from .catalogue import load_policy

__all__ = ["Policy", "load_policy"]
