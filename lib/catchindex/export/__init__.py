"""Results as files: tables, inputs for assessment models, and the folder that holds them."""
