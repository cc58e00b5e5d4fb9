"""A running job: the next wave by the user's own names, and the platforms that can be told to order it."""
