"""What stand-ins share: sockets, pseudo-terminals, and replies that come late."""
