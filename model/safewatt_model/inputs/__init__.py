"""Reading what people write, and saying plainly what is wrong with it.

`schema` is the base of every TOML or JSON document, `tables/` reads spreadsheets, and `loading`
joins the two. All bad input ends in the one error of `errors`.
"""
