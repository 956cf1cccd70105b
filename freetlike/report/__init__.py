"""What people read: the terminal summary, figures and the PDF, drawn from a result folder."""
