"""Long checks of the guarantee, outside the quick suite."""
