"""How a projection was made: recording the steps, saving them, and printing them as commands."""
