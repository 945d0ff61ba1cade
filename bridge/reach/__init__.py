"""Reach Robotics' protocol, over UDP and RS-485."""
