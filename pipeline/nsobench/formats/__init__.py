"""Readers of users' files, and the Gset generator."""
