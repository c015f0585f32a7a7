"""The tests that the user specifies, their null laws and their bootstraps."""
