"""Further questions to the same runs. See docs/questions.md."""
