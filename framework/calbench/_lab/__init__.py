"""What a lab writes: its settings, standards, methods and jobs."""
