"""Text, pages and workbooks, from descriptions of results. No result class is known here."""
