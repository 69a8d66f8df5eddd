"""Risk measures as functions of arrays."""
