"""Pictures of quantities and parameters."""
