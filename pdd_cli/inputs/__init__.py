"""From the inputs that a user names to a stream of documents, one per structure."""
