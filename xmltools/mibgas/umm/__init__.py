"""Publishing urgent market messages, and the threads that they form."""
