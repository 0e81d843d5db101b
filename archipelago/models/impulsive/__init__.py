"""The models whose burns take no time. A flight is events joined by legs."""
