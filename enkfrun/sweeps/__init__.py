"""Running a plan: one cell here, or many on local workers or Slurm."""
