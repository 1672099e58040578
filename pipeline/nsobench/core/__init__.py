"""What every solver and problem shares: the oracle, the trace, statuses and the registry."""
