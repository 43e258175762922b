"""The pages that open over the traces. Each draws itself, and says what its buttons do."""
