"""What joins any map model to the sweep engine: declaration.py for its definition, computation.py for its model."""
