"""How people and programs write numbers and dates, in the cells of a file or in labels."""
