"""What is asked of a regression besides its bounds: claims, margins, error budgets and curves.

Each question has a module, which takes a `Regression` or its `Fit`. `api.model` puts the questions.
"""
