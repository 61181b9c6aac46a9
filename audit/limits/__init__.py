"""At each stated limit, and at ten times the usual size, there is an answer or a quick refusal."""
