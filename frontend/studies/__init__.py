"""The pages of studies: the list, and results over time and across the sweep."""
