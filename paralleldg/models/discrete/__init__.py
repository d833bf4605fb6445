"""The model for categorical variables: its scores, and the strengths of its edges."""
