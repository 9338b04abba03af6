"""The method "push": each source's scores, at the cost of its neighbourhood."""
