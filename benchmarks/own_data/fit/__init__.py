"""`fit`: models for a user's own file, and a preset of the best one."""
