"""What every layer uses: checks of arguments, the base of results, files and progress."""
