"""Running chains, their records, and what is estimated from them."""
