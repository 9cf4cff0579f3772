"""Output formats. Each exporter makes files from a report."""
