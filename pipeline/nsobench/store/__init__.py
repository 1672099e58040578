"""Cells and datasets on disk."""
