"""The page, enrichment, comparison and simulation."""
