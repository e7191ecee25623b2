"""Sparse and multi-task regression with certificates."""
