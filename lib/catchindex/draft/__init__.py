"""What `init` guesses from a data file, and the study file that it drafts."""
