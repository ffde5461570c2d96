"""Tests of the methods' mathematics."""
