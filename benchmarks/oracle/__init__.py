"""Every reference that knows the true parameters: true values, predictions, posteriors and expected costs."""
