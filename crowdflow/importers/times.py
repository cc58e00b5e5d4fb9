"""Moved to `arrivals.py`."""

from crowdflow.importers.arrivals import logged_arrivals

__all__ = ["logged_arrivals"]
