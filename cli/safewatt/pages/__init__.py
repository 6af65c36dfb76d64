"""Web pages that need nothing but themselves. Each folder keeps its scripts beside its Python."""
