"""What maps and charts show, apart from where they are shown: the dashboard and printed reports share these."""
