"""A paper's findings as checks on the datasets."""
