"""`python -m tarma` is the `tarma` command."""

from tarma.cli import main

if __name__ == "__main__":
    main()
