"""Writing recordings, and reading them and other logs."""
