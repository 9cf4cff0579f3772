"""What a record and a certificate say, in no format."""
