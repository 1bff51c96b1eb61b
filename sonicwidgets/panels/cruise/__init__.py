"""The cruise explorer. Start at `explorer`."""
