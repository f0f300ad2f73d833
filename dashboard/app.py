"""The dashboard: ``streamlit run dashboard/app.py [SCENARIO] [-- --feeds FEEDS.toml]``.

Streamlit imports this file once, to find ``app``, and then runs it as a script on every interaction.
"""

import streamlit as st

from dashboard import frame, server

if __name__ == "__main__":
    frame.show()
else:
    app = st.App(__file__, **server.parts_for_streamlit_run())
