"""The commands. Their modules import heavy libraries inside functions, so that --help stays quick."""
