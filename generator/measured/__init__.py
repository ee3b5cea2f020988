"""Private: wear from measured readings. They are cut into lives, checked and resampled."""
