"""Step records, code hashes, audit and RO-Crate."""
