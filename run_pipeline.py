"""The same program as the `opticmm` command."""

from pipeline.cli.app import main

if __name__ == "__main__":
    main()
