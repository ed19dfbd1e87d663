"""The contract, the key rules, the stored format and the errors that every sketch shares."""
