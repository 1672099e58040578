"""The report: one interactive page, in a folder that needs no network."""
