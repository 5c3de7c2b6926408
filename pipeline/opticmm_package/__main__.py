"""`python -m opticmm`, for where the command is not on the search path."""

from pipeline.cli.app import main

if __name__ == "__main__":
    main()
