"""What a kind is, and the one way through it: files and parameters to result and artifacts."""
