"""Queues and tallies that policies are built from."""
