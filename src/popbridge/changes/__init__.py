"""What an edit means: one function for each change to a Projection, whoever asks for it."""
