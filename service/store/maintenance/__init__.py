"""The store's format, its migrations, its retention and its backups."""
