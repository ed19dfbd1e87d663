"""The flags that settle a file's form. Each sets the field of `ReadOptions` that has its name."""

from click import Choice, option

from onepass.io import FORMATS

FILE_OPTIONS = {
    "format": option(
        "--format", type=Choice(FORMATS, case_sensitive=False), metavar="FORMAT",
        help=f"One of {', '.join(FORMATS)}. clf is a web server's log, with named fields.",
    ),
    "log_format": option(
        "--log-format", metavar="FORMAT",
        help="A web server's own format, as in nginx's log_format or Apache's LogFormat.",
    ),
    "records": option(
        "--records", metavar="PATH",
        help="The array of records within a JSON object, such as data.items; '.' for none.",
    ),
    "skip_bad": option(
        "--skip-bad", is_flag=True, help="Leave out damaged records of JSON Lines, and count them."
    ),
    "sheet": option("--sheet", metavar="NAME", help="A workbook's sheet, by name or number."),
    "delimiter": option("-d", "--delimiter", metavar="CHAR", help="One character, or 'tab'."),
    "quote": option("--quote", metavar="CHAR", help="The quote, or '' if there is none."),
    "escape": option(
        "--escape/--no-escape", default=None, help="Whether a backslash escapes a quote."
    ),
    "encoding": option("--encoding", metavar="NAME", help="Such as utf-8 or cp1252."),
    "header": option(
        "--header/--no-header", default=None, help="Whether the first row names the columns."
    ),
    "header_rows": option(
        "--header-rows", type=int, metavar="N", help="Rows of the header. The first has the names."
    ),
    "skip": option("--skip", type=int, metavar="N", help="Lines above the header or data."),
    "footer": option(
        "--no-footer", "footer", is_flag=True, flag_value=False, default=True,
        help="Take the last rows for data, even if they look like notes or totals.",
    ),
    "comments": option("--comments", metavar="CHARS", help="What comment lines start with."),
    "nulls": option(
        "--null", "nulls", multiple=True, metavar="TEXT",
        help="Text that stands for a missing value, such as NA. Repeatable.",
    ),
    "decimal": option("--decimal", metavar="MARK", help="The decimal mark: '.' or ','."),
}  # fmt: skip
