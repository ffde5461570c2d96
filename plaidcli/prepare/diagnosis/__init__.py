"""What looks wrong with an input, and what to do about it. Nothing here changes a matrix."""
