"""From a noisy circuit to what error correction asks of it."""
