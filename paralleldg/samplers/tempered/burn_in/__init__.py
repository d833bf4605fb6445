"""The burn-in of `tempered`, in which pilot chains tune the moves and the ladder."""
