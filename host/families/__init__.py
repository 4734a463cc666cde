"""What the commands report about one family of chips only.

`interface` has the base class, `FamilyReport`, and `table` finds the report for a chip. `shift`,
`sct2007` and `sct2518` are the reports of the three families.
"""

__all__: list[str] = []
