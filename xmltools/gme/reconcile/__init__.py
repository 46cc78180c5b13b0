"""What became of each thing that was sent to GME."""
