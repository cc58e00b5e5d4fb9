"""One run in simulated time: the workers' visits, the requester, and the reasons to stop."""
