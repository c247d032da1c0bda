"""What is said of a timed run: its map against minutes, and what each robot did."""
