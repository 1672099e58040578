"""The matrix functions M(y) = C − Aᵀy behind the eigenvalue problems, one structure a file."""
