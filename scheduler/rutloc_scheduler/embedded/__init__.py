"""A whole cluster on this machine: its server, its scheduler and its workers."""
