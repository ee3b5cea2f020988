"""What a history tells of its machines' latent states, to one who knows the true parameters."""
