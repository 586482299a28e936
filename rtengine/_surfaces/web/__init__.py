"""The performance page and the HTTP and WebSocket API that it is a client of. Nothing here runs on the audio thread."""
