"""Estimators: arrays in, results out. Nothing here reads a file or draws a plot."""
