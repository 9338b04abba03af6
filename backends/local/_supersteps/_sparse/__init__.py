"""Supersteps that cost their frontier."""
