"""Frame check: what one frame shows, and whether its exposure, focus, turn and coverage are good."""
