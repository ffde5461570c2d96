"""Behaviour as a step of a workflow or a batch job."""
