"""The pins that can carry each signal, as ST's pin data has them: on all of a family's lines, and on some only."""
