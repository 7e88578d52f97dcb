"""Proves an adapter on one pin, with no board: `run` drives the pin, and `checks` judges it."""
