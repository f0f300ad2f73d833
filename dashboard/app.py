"""The script that Streamlit runs on every interaction; ``floodcore serve`` starts it."""

from dashboard import frame

frame.show()
