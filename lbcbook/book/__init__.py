"""The plumbing that the notebooks share, so that their cells can stay on the subject."""

from .outputs import figure, numbers, say, table
from .session import simulate, start

__all__ = ["figure", "numbers", "say", "simulate", "start", "table"]
