"""A project of survey notebooks, each of which follows a published paper."""
