"""Cells and datasets on disk, and what a study still needs."""
