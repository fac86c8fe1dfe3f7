"""Evidence packs: the records behind an index's levels, in a form that can be checked without the ledger."""
