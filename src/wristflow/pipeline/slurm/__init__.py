"""Running on SLURM: what a site allows, what jobs ask for, and how they are submitted and watched."""
