"""What a model is: its terms, switch and variance; its data and their preparation."""
