"""The computation of a table: `haf_table`, and the tables and probabilities of Gaussian states."""
