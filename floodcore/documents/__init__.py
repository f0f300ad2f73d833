"""Self-contained HTML files that open offline and print well."""
