"""The default search: many starts at once on standardised residuals, and layers that are revisited."""
