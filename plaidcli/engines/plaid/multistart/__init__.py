"""The default search. Its objective is in `objective.py`, and its tuning values are in `tuning.py`."""
