"""PostgreSQL: connections, the embedded server, migrations, paging and change notices."""
