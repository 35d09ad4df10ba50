"""All work with OpenSees: reducing a user's model, verifying, and writing scripts."""
