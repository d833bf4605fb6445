"""The model for categorical variables: its marginal likelihood, and the strengths of its edges."""
