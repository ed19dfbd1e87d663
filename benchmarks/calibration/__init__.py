"""Do the error bars hold? docs/accuracy.md has the method and the results."""
