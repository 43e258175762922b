"""The small learned models: their shapes, their inputs and their weights. training/ makes the weights."""
