"""`mga`: Lambert arcs and resonant legs between planets, joined by powered flybys."""
