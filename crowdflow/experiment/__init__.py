"""Many runs: their executors, the results folder, its report, and the plan."""
