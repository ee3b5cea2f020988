"""The studies of predictive maintenance (PdM) on a production line."""
