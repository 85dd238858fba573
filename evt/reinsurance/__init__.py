"""Treaty terms, what they take of each loss, and their price."""
