"""Files and their text: safe writes, and how numbers and dates are written."""
