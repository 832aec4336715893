"""The one solver: weighted normal equations on a sparse design of collapsed cells."""
