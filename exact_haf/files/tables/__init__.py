"""The reader of tables, which may hold a matrix, edges or neighbours."""
