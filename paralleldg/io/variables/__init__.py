"""From columns of cells to variables: their roles, their model, and reasons for doubt."""
