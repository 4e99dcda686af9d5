"""Show this run in ParaView."""
