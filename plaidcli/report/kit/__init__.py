"""What the figures of all methods are drawn with."""
