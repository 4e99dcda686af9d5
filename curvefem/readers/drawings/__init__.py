"""SVG, GeoJSON and WKT."""
