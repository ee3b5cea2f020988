"""Private: what maintenance policies cost."""
