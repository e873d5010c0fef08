"""Readers, recordings and case files."""
