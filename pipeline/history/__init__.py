"""Control charts from saved results. Start at charts.py."""
