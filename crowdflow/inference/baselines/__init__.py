"""Majority vote and Dawid-Skene."""
