"""Reading what a machine did, replaying it, and fitting a twin to it."""

# Release 0.1 had these under this path.
from .log import LONGEST_LOG, Commands, Event, Log
from .stored import tidied

__all__ = ["LONGEST_LOG", "Commands", "Event", "Log", "tidied"]
