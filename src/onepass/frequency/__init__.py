"""How often keys occur, and which occur most."""
