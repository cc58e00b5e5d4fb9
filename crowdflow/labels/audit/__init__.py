"""Measuring the error of a whole job from a small sample that an expert checks."""
