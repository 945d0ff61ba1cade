"""Planning a sprayed layer on a tunnel wall, and judging it."""
