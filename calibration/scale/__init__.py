"""The one adjustment of a line scale: any number of runs, each of one field or many. Start at adjustment.py."""
