"""Figures, tables, profiles, claims and the HTML report, made from datasets alone."""
