"""Safe writes of files and folders."""
