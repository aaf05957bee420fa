"""The dispatcher, and each train's working day, its calls and its driving."""
