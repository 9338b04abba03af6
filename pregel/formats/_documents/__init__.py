"""Formats that a library reads whole: GraphML, GEXF, GML, JSON and Excel."""
