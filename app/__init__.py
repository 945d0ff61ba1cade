"""What a person touches: the command line and its reports. It has no public Python names."""

__all__: list[str] = []
