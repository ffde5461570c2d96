"""The statistics that the methods share."""
