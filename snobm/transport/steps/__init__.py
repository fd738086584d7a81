"""Methods are made of these steps, each of which has its tables beside it."""
