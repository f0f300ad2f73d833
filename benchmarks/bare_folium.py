"""The yardstick for ``clicks``: the least that a ``st_folium`` page can do, a line to the click on an empty map."""

import folium
import streamlit as st
from streamlit_folium import st_folium

CENTRE = (-29.94, -71.28)

base = folium.Map(CENTRE, zoom_start=12, tiles=None)
base.default_js, base.default_css = [("leaflet", "/leaflet/leaflet.js")], [("leaflet", "/leaflet/leaflet.css")]
layer = folium.FeatureGroup()
if click := (st.session_state.get("map") or {}).get("last_clicked"):
    folium.PolyLine([CENTRE, (click["lat"], click["lng"])], color="#0072B2").add_to(layer)
st_folium(base, key="map", feature_group_to_add=layer, returned_objects=["last_clicked"], height=500, width=700)
