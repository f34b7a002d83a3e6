"""From what a user needs to the parameters of a sketch."""

from sketch.planning.needs import plan
from sketch.planning.plans import Plan

__all__ = ["Plan", "plan"]
