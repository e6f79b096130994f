"""What fails: each pipe bursts in turn, or each pump, source and tank is out."""
