"""Users' files, in and out: channels, matrices, beam tables and recorded measurements."""
