"""The Streamlit dashboard. A page reads state, calls the engine and draws."""
