"""What a run reads beside raw files: folders, sheets, diaries, published tables and provenance."""
