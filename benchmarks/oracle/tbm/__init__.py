"""The latent states of a time-based fleet, given its history."""
