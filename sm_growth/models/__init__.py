"""The models. Each has one file or folder, and nothing beneath this one names any of them."""
