"""What an engineer would write instead, each a program of its own."""
