"""The model factories, and the parts that they are put together from."""
