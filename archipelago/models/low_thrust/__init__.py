"""The models of flight on an engine: by direct transcription, and by shooting."""
