"""The kinds of figure. Each draws any dataset, whatever its experiment."""
