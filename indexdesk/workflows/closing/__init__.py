"""Publishing a day, and the judgements that let it be published."""
