"""Makes the weights in appliance/analysis/nets/weights. See docs/models.md."""
