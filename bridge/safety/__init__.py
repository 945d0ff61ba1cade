"""What stands between a controller and a machine."""
