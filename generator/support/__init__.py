"""Private: errors, progress, text and folders, which every layer may use."""
