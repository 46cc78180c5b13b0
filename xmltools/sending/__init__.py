"""What every client shares: reads are tried again, and nothing is sent twice."""
