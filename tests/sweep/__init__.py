"""A seeded sweep that crosses losses, penalties and options at random, and checks each answer against Clarabel.

`losses`, `penalties` and `options` are tables, which a new one joins in a line. `case` draws a problem from them,
`reference` computes its objective and its optimum without sievekit, and `checks` compares.
"""
