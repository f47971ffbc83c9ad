"""ASE's databases and trajectories, and the files that only ASE reads."""
