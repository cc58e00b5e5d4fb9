"""The crowd model."""
