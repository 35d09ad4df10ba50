"""Run the command line with `python -m dashpot`."""

from dashpot._cli.app import main

if __name__ == "__main__":
    main()
